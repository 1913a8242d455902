import numpy as np
import pytest
import shapely

import fastswarm as fs
from fastswarm.control import DeliveryControl, EightDirections
from fastswarm.control.delivery import vessels

# A comb: pushing straight at the goal leaves particles in its teeth.
COMB = fs.Maze(fs.Box(30, 16), [[(x, 0), (x + 5, 0), (x + 5, 11), (x, 11)] for x in (7.0, 19.0)])
GOAL, WITHIN = (3.5, 2.5), 4.0
# Two rooms, joined by a door 0.8 wide
ROOMS = fs.Maze(fs.Box(20, 10), [[(9.9, 0), (10.1, 0), (10.1, 9.2), (9.9, 9.2)]])


def scattered(arena=COMB, wall=fs.Coulomb(0.5), n=20, replicas=None, radius=0.5, **more):  # noqa: B008
    starts = fs.layouts.scattered(n, arena, radius=0.5, replicas=replicas)
    return fs.Swarm(starts, arena, wall, radius, **{"collisions": False, "noise": 0.05} | more)


def share_near(swarm, goal=GOAL, within=WITHIN):
    return np.mean(np.linalg.norm(swarm.positions - goal, axis=-1) <= within, axis=-1)


@pytest.mark.parametrize(
    "wall", [fs.Coulomb(0.0), fs.NoSlip(), fs.BoundaryLayer(0.5, 0.3)], ids=str
)
def test_independent_particles_arrive(wall):
    swarm = scattered(wall=wall)
    result = fs.deliver(swarm, GOAL, WITHIN, share=1, speed=2)
    assert result.reached
    assert result.share == share_near(swarm) == 1
    assert result.distance == 2 * result.time == pytest.approx(2 * swarm.time)
    assert 30 < result.distance < 400


def test_colliding_noisy_discs_arrive():
    swarm = scattered(n=30, collisions=True)
    result = fs.deliver(swarm, GOAL, 5.0)
    assert result.reached
    assert result.share == share_near(swarm, within=5.0) >= 0.95


def test_points_reach_a_small_goal_in_the_open():
    swarm = fs.Swarm(fs.layouts.uniform(200, fs.Box(1, 1)), fs.Box(1, 1))
    assert fs.deliver(swarm, (0.4, 0.6), 0.03, share=1).reached
    assert share_near(swarm, (0.4, 0.6), 0.03) == 1


def test_a_particle_behind_a_thin_wall_has_not_arrived():
    swarm = fs.Swarm([(10.2, 1)], ROOMS, fs.Coulomb(0.5))
    result = fs.deliver(swarm, (9, 1), 2.0)
    assert result.reached
    assert swarm.positions[0, 0] <= 9.9 + 1e-9
    assert result.distance > 8.2 + 6.2  # to the door and back


def test_time_runs_out():
    swarm = scattered()
    result = fs.deliver(swarm, GOAL, WITHIN, max_time=10)
    assert (result.reached, result.distance, swarm.time) == (False, 10, 10)
    assert np.isnan(result.time)
    assert result.share == share_near(swarm) < 0.95


def test_a_replica_does_the_same_in_any_batch():
    batch = scattered(replicas=2, threads=2)
    alone = fs.Swarm(
        batch.positions[1], COMB, batch.wall, 0.5, 0.05, collisions=False, first_replica=1
    )
    both, one = (fs.deliver(s, GOAL, WITHIN, every=7, record="positions") for s in (batch, alone))
    assert both.reached.all()
    assert both.time[1] == one.time
    assert np.array_equal(batch.positions[1], alone.positions)
    assert np.array_equal(both.recording.positions[-1], batch.positions)
    taken = len(one.recording.times)
    assert np.array_equal(both.recording.positions[:taken, 1], one.recording.positions)
    assert one.recording.times.tolist() == [*range(0, 7 * (taken - 1), 7), one.time]


def test_the_controller_needs_only_shuffled_and_partial_positions():
    swarm, random = scattered(), np.random.default_rng(0)
    inner = DeliveryControl(COMB, GOAL, WITHIN, wall=fs.Coulomb(0.8), radius=0.5, collisions=False)
    control, changes, last = EightDirections(inner, hold=2.0), [], None
    while not control.reached and swarm.time < 600:
        seen = random.permutation(swarm.positions)[1:] + random.normal(0, 0.05, (19, 2))
        u = control(seen, swarm.time)
        if not np.array_equal(u, last):
            changes.append(swarm.time)
        swarm.step(last := u, 0.25)
    assert control.reached
    assert share_near(swarm, within=WITHIN + 0.3) >= 0.95
    assert np.diff(changes).min() >= 2.0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal": (10, 5)}, r"goal \(10, 5\) is inside a wall"),
        ({"goal": (-1, 5)}, "outside the arena"),
        ({"goal": (0.1, 5), "within": 0.3}, "no particle of radius 0.5 fits within 0.3"),
        ({"goal": (15, 5)}, r"1 of the 2 particles are cut off.*too narrow.*particle 0, at \(2, 2"),
        ({"within": 0}, "positive"),
        ({"share": 1.5}, "at most 1"),
        ({"record": "positions"}, "needs every"),
    ],
)
def test_impossible_requests_are_named(change, message):
    swarm = fs.Swarm([(2, 2), (15, 2)], ROOMS, radius=0.5, collisions=False)
    if "record" in change:
        swarm.positions = [(2, 2), (5, 2)]
    with pytest.raises(fs.InputError, match=message):
        fs.deliver(swarm, **{"goal": (5, 5), "within": 3} | change)
    assert swarm.time == 0


def test_each_radius_is_cut_off_by_its_own_gaps():
    starts = [(5, 2), (11, 9.5)]
    fs.deliver(fs.Swarm(starts, ROOMS, radius=[0.5, 0.2], collisions=False), (5, 5), 3, max_time=1)
    with pytest.raises(fs.InputError, match=r"radius of 0\.45\. The first is particle 1"):
        fs.deliver(fs.Swarm(starts, ROOMS, radius=[0.5, 0.45], collisions=False), (5, 5), 3)


def test_a_goal_too_small_for_the_discs_is_named():
    starts = fs.layouts.grid(40, fs.Box(20, 20), radius=0.5)
    with pytest.raises(fs.InputError, match=r"too small: at most 22 discs.*38 must arrive"):
        DeliveryControl(fs.Box(20, 20), (10, 10), 2.0, radius=0.5)(starts, 0.0)
    with pytest.raises(fs.InputError, match=r"within must be at least 0\.09"):
        DeliveryControl(fs.Box(20, 20), (10, 10), 0.001)(starts, 0.0)


def test_ctrl_c_leaves_the_swarm_as_it_was(monkeypatch):
    decide = DeliveryControl._decide

    def interrupted(self, seen):
        if seen.elapsed > 5:
            raise KeyboardInterrupt
        return decide(self, seen)

    monkeypatch.setattr(DeliveryControl, "_decide", interrupted)
    before = (swarm := scattered()).positions
    with pytest.raises(KeyboardInterrupt):
        fs.deliver(swarm, GOAL, WITHIN)
    assert np.array_equal(swarm.positions, before)


@pytest.mark.parametrize("seed", range(3))
def test_vessels_are_seeded_and_wide_enough_everywhere(seed):
    maze, goal = vessels(seed)
    assert maze == vessels(seed)[0] != vessels(seed + 1)[0]
    assert maze.clearance(goal) > 7
    assert shapely.Polygon(maze.outline, maze.obstacles).buffer(-1.5).geom_type == "Polygon"
