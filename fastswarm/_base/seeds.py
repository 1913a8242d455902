"""Random draws that are made in Python, once for each replica."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    SPEED = 1
    HEADING = 2
    LAYOUT = 3
    RADIUS = 4


def stream(seed: int, replica: int, purpose: Purpose) -> np.random.Generator:
    """Keyed by what it is for, so that a replica draws the same in any batch."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replica, int(purpose))))
