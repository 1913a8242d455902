"""The scenes as fastswarm's swarms, with default settings."""

import numpy as np

import fastswarm as fs
from benchmarks import scenes


def arena_of(scene: scenes.Pile):
    box, posts = fs.Box(scene.side, scene.side), [fs.Circle(r, (x, y)) for x, y, r in scene.posts]
    return fs.Maze(box, [*scene.ramps, *posts]) if scene.ramps or posts else box


def pile_swarm(scene: scenes.Pile, mu: float = scenes.MU, replicas: int | None = None, **options):
    """With `replicas`, a batch whose starts are the seeds 0, 1, ... of a pile of this size."""
    positions = scene.positions
    if replicas:
        positions = np.stack([scenes.pile(len(positions), k).positions for k in range(replicas)])
    return fs.Swarm(positions, arena_of(scene), fs.Coulomb(mu), radius=scenes.RADIUS, **options)


def drift_swarm(scene: scenes.Drift, variant: str = "plain", **options):
    """`variant` is "plain", "noise" or "layer"."""
    wall = fs.BoundaryLayer(scenes.DRIFT_LAYER) if variant == "layer" else fs.Coulomb(scenes.MU)
    noise = scenes.DRIFT_NOISE if variant == "noise" else 0.0
    dtype = scene.positions.dtype
    return fs.Swarm(scene.positions, fs.Box(1, 1), wall, noise=noise, dtype=dtype, **options)
