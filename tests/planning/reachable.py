"""What two points can reach in a box, by trying moves. It shares nothing with the planner."""

import itertools

import numpy as np


def reachable_spacings(starts, sides, mu):
    """Every spacing that whole moves of up to 2 cells reach, for points on a lattice.

    `mu` is a whole number for each wall: bottom, right, top and left. A move is applied in equal
    steps by Coulomb's law, and is used only where it leaves both points on the lattice.
    """
    places = np.indices(np.add(sides, 1)).reshape(2, -1).T
    ends = []
    for move in itertools.product(range(-2, 3), repeat=2):
        end = _slid(places.astype(float), np.array(move), sides, mu)
        whole = np.abs(end - end.round()).max(axis=1) < 1e-9
        ends.append(np.where(whole, end.round() @ [sides[1] + 1, 1], -1).astype(int))
    seen = np.zeros((len(places),) * 2, bool)
    seen[tuple(np.array(starts) @ [sides[1] + 1, 1])] = True
    fresh = seen.copy()
    while fresh.any():
        (p, q), fresh = np.nonzero(fresh), np.zeros_like(seen)
        for end in ends:
            usable = (end[p] >= 0) & (end[q] >= 0)
            fresh[end[p[usable]], end[q[usable]]] = True
        fresh &= ~seen
        seen |= fresh
    p, q = np.nonzero(seen)
    return set(map(tuple, (places[q] - places[p]).tolist()))


def _slid(points, move, sides, mu, steps=8):
    grips = np.where(move > 0, [mu[1], mu[2]], [mu[3], mu[0]])  # of the walls ahead on each axis
    for _ in range(steps):
        pressed = np.where(move > 0, points >= sides, points <= 0) & (move != 0)
        friction = (pressed * grips * np.abs(move))[:, ::-1]
        velocity = np.sign(move) * np.maximum(np.abs(move) - friction, 0)
        points = (points + velocity / steps).clip(0, sides)
    return points
