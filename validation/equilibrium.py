"""Noisy discs against the law of independent particles, and against statistical mechanics."""

import math

import numpy as np

import fastswarm as fs
from validation.metropolis import metropolis

_LAYER = 0.05  # diameters from a wall, within which discs are counted for the pressure


def _far_apart(n, gap):
    box = fs.Box(40 * n + 400, 40)
    return box, np.c_[200 + 40 * np.arange(n), 0.5 + np.random.default_rng(0).exponential(gap, n)]


def sliding(wall, u, noise, dt, n=256, time=4.0, **options):
    """The mean speed along the floor of discs that never meet, and their diffusion over noise^2."""
    box, start = _far_apart(n, noise**2 / (2 * -u[1]))
    swarm = fs.Swarm(start, box, wall, 0.5, noise, **options)
    swarm.run([u] * round(time / dt), dt)
    moved = (swarm.positions - start)[:, 0]
    return moved.mean() / time, moved.var() / (noise**2 * time)


def sliding_pile(u, noise, replicas=8):
    """The mean speed of a heap of 60 discs along a floor with a friction of 0.6."""
    box, block = fs.Box(120, 30), {"pitch": 1.1, "center": (20, 4.5), "columns": 12, "jitter": 1}
    starts = fs.layouts.grid(60, box, radius=0.5, replicas=replicas, **block)
    swarm = fs.Swarm(starts, box, fs.Coulomb(0.6), 0.5, noise)
    swarm.step((0, -1), 4)
    before = swarm.positions[..., 0].mean()
    swarm.step(u, 15)
    return (swarm.positions[..., 0].mean() - before) / 15


def barometric(length, pieces=1, n=256, samples=40, **options):
    """The mean gap of discs that never meet, over the exact `length = noise^2 / (2 u)`."""
    box, start = _far_apart(n, length)
    swarm = fs.Swarm(start, box, fs.Coulomb(0), 0.5, math.sqrt(2 * length), **options)
    inputs, interval = [(0, -1)] * (samples * pieces), 8 * length
    seen = swarm.run(inputs, interval / pieces, every=interval, record="positions")
    return (seen.positions[1:, :, 1] - 0.5).mean() / length


def _sampled(start, radius, box, length, time, every):
    swarm = fs.Swarm(start, box, fs.Coulomb(0), radius, noise=math.sqrt(2))
    seen = swarm.run([(0, -1 / length)], 1.25 * time, every=every, record="positions").positions
    return seen[len(seen) // 5 :]


def _at_walls(positions, box):
    return (box.clearance(positions) < 0.5 + _LAYER).sum(axis=-1).mean()


def pressure(fraction, time, n=49, replicas=4, samples=20_000):
    """The pressure on a square's walls, over that in Metropolis sampling.

    By the contact theorem it is proportional to the density of discs at the wall.
    """
    box = fs.Box(*[math.sqrt(n * math.pi / 4 / fraction)] * 2)
    start = fs.layouts.grid(n, box, radius=0.5, replicas=replicas)
    found = _sampled(start, 0.5, box, math.inf, time, 0.005)
    return _at_walls(found, box) / _at_walls(
        metropolis(start[0], 0.5, box, math.inf, samples, 5), box
    )


def sediment(length, time, radius=0.5, n=40, replicas=4, samples=20_000):
    """The mean height of a sediment, over that in Metropolis sampling."""
    box = fs.Box(8, 40)
    start = fs.layouts.grid(n, box, pitch=1.05, radius=0.5, center=(4, 4), columns=7)
    found = _sampled(np.tile(start, (replicas, 1, 1)), radius, box, length, time, 0.05)
    return found[..., 1].mean() / metropolis(start, radius, box, length, samples)[..., 1].mean()
