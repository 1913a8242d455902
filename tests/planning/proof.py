"""What every plan must pass: replay in the engine, and in the plain replay."""

import numpy as np

import fastswarm as fs
from fastswarm.planning import paths
from tests.planning.replay import replay, replay_sliding


def prove(plan, contact=0.0):
    side = max(plan.arena.width, plan.arena.height)
    allowed = 1e-6 * (2 * plan.radius or side)

    def miss(positions):
        return np.hypot(*(positions - plan.goals).T).max()

    positions, nearest = replay(plan, contact=contact)
    assert miss(positions) <= allowed
    assert nearest >= 2 * plan.radius * (1 - 1e-8)
    for collisions in (False, True) if plan.radius else (False,):
        swarm = fs.Swarm(plan.starts, plan.arena, radius=plan.radius, collisions=collisions)
        swarm.run(plan.moves)
        assert miss(swarm.positions) <= allowed
        assert swarm.overlap <= 1e-8


def prove_with_friction(plan, allowed=None, *, collisions=False):
    """For any arena and walls. Plans between Coulomb walls also go through the plain replay."""
    allowed = allowed or 1e-7 * np.ptp(plan.arena.bounds, axis=0).max()
    swarm = fs.Swarm(plan.starts, plan.arena, plan.wall, plan.radius, collisions=collisions)
    swarm.run(plan.moves)
    assert np.abs(swarm.positions - plan.goals).max() <= allowed
    assert swarm.overlap <= 1e-8
    if not isinstance(plan.arena, fs.Circle) and all(isinstance(w, fs.Coulomb) for w in swarm.wall):
        positions, nearest = replay_sliding(plan)
        assert np.abs(positions - plan.goals).max() <= allowed
    elif len(plan.goals) == 2:
        nearest = np.hypot(*np.diff(paths(plan, [0, 1], 50), axis=1).T).min()
    assert nearest >= 2 * plan.radius * (1 - 1e-7)
