"""Requests for placing robots: random pairs on the default rig, and formations of 20."""

import numpy as np

import fastswarm as fs
from fastswarm.control.placing import stage_formation

TABLE, RADIUS, SPEED = fs.Box(1, 1), 0.015, 0.01
NOISE, SPEED_SPREAD = 0.0005, 0.05


def pair(seed, wall, collisions=True):
    """Two robots of the default rig, and two goals, all anywhere on the table."""
    starts, goals = fs.layouts.scattered(2, TABLE, radius=RADIUS, seed=seed, replicas=2)
    options = {"collisions": collisions, "speed_spread": SPEED_SPREAD, "threads": 1}
    return fs.Swarm(starts, TABLE, wall, RADIUS, NOISE, seed, **options), goals


def shape(name, seed=0):
    """20 goals for robots of diameter 1, with neighbours 2 apart."""
    if name == "grid":
        return 2.0 * np.indices((5, 4)).reshape(2, -1).T
    if name == "ring":
        angles = np.arange(20) * np.pi / 10
        return np.column_stack([np.cos(angles), np.sin(angles)]) / np.sin(np.pi / 20)
    return fs.layouts.scattered(20, fs.Box(13, 13), radius=1.0, seed=seed)


def formation(name, seed, wall, collisions=True):
    staging = stage_formation(shape(name, seed), wall=wall)
    options = {"collisions": collisions, "speed_spread": 0.01, "threads": 1}
    return fs.Swarm(staging.starts, staging.arena, wall, 0.5, 0.001, seed, **options), staging.goals
