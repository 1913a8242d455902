"""A plain replay that shares no code with the engine or the planners."""

from itertools import pairwise

import numpy as np


def replay(plan, *, contact=0.0, starts=None, watch=True):
    """The final positions, and the least distance between two centres at any time.

    A robot within `contact` of a wall touches it. With 0, only a robot that was driven into the
    wall does, so a plan that leaves a contact to rounding fails.
    """
    p = np.array(plan.starts if starts is None else starts)
    low = plan.radius
    high = np.array([plan.arena.width, plan.arena.height]) - plan.radius
    nearest = _nearest(p, p, np.ones(len(p), bool)) if watch else np.inf
    for move in plan.moves:
        held = ((p <= low + contact) & (move <= 0) | (p >= high - contact) & (move >= 0)).any(1)
        wall = np.where(move > 0, high, low)
        with np.errstate(divide="ignore", invalid="ignore"):
            arrives = np.where(move == 0, np.inf, (wall - p) / move)
        stops = np.where(held, 0.0, np.minimum(arrives.min(axis=1), 1.0))
        if watch and np.ptp(stops) > 0:
            times = np.unique(np.append(stops, 0.0))
            for before, after in pairwise(times):
                a, b = (p + np.minimum(stops, t)[:, None] * move for t in (before, after))
                nearest = min(nearest, _nearest(a, b, stops <= before))
        landed = (arrives <= stops[:, None]) & ~held[:, None]
        p = np.where(landed, wall, p + stops[:, None] * move)
    return p, nearest


def _nearest(a, b, chosen):
    """Least distance from a chosen robot to any other, while all go straight from a to b."""
    start = a[chosen, None] - a
    change = (b[chosen, None] - b) - start
    speed = (change**2).sum(-1)
    t = np.divide(-(start * change).sum(-1), speed, out=np.zeros_like(speed), where=speed > 0)
    distance = np.linalg.norm(start + t.clip(0, 1)[..., None] * change, axis=-1)
    distance[np.arange(chosen.sum()), np.flatnonzero(chosen)] = np.inf
    return distance.min(initial=np.inf)


def replay_sliding(plan):
    """The same for Coulomb walls in a box or a polygon, from one contact to the next."""
    corners = plan.arena.vertices
    edges = np.roll(corners, -1, axis=0) - corners
    normals = edges @ [[0, 1], [-1, 0]] / np.hypot(*edges.T)[:, None]
    normals *= np.sign(normals[0] @ (corners.mean(axis=0) - corners[0]))
    offsets = (normals * corners).sum(axis=1) + plan.radius
    laws = plan.wall if isinstance(plan.wall, tuple) else [plan.wall] * len(corners)
    mu, contact = np.array([law.mu for law in laws]), 1e-12 * np.ptp(corners, axis=0).max()
    p, nearest = np.array(plan.starts), np.inf
    for move in plan.moves:
        # On each wall: the load, and the velocity of a robot that touches that wall alone.
        load = np.maximum(-normals @ move, 0)
        along = move + load[:, None] * normals
        speed = np.linalg.norm(along, axis=1)
        sliding = along * (np.maximum(speed - mu * load, 0) / np.maximum(speed, 1e-300))[:, None]
        left = 1.0
        while left > 0:
            gaps = p @ normals.T - offsets
            loads = (gaps <= contact) * load
            v = np.where(loads.any(axis=1)[:, None], sliding[loads.argmax(axis=1)], move)
            v[((gaps <= contact) & (v @ normals.T < -1e-13 * np.abs(move).max())).any(axis=1)] = 0
            approach = -v @ normals.T
            ahead = (gaps > contact) & (approach > 0)
            time = min(left, (gaps[ahead] / approach[ahead]).min(initial=np.inf))
            nearest = min(nearest, _nearest(p, p + time * v, (v != move).any(axis=1)))
            p, left = p + time * v, left - time
    return p, nearest
