import itertools
import pickle

import numpy as np
import pytest

import fastswarm as fs
from benchmarks.control_scenes import AUTHORS, RIG, camera, worst_error
from fastswarm.control import EightDirections, make_controller
from fastswarm.kernels.search import stroke_combination

BOX, SPEED, GOAL = AUTHORS.box, AUTHORS.speed, AUTHORS.goal_cov()


def assert_at_goal(swarm, result, goal, tolerance=0.05):
    assert result.reached is True
    assert worst_error(swarm.positions, np.array(goal)) <= tolerance
    side = min(swarm.arena.width, swarm.arena.height)
    assert np.allclose(swarm.positions.mean(axis=0), swarm.arena.center, atol=0.02 * side)


def points(n=100, replicas=None, first=0, **options):
    keys = {"replicas": replicas, "first_replica": first}
    start = fs.layouts.grid(n, BOX, pitch=10 / n**0.5, jitter=1.0, **keys)
    return fs.Swarm(start, BOX, AUTHORS.wall, first_replica=first, **options)


@pytest.mark.parametrize(("start", "sign"), [(0, 1), (1, -1), (2, 1)])
def test_the_authors_scene(start, sign):
    swarm, goal = AUTHORS.swarm(start), AUTHORS.goal_cov(sign)
    result = fs.steer(swarm, goal, SPEED)
    assert_at_goal(swarm, result, goal)
    assert result.error == pytest.approx(worst_error(swarm.positions, goal))
    assert result.time == swarm.time < 60


def test_a_wrong_model_noise_and_eight_directions_together():
    swarm = AUTHORS._replace(noise=0.05).swarm(1)
    result = fs.steer(swarm, GOAL, SPEED, model_wall=fs.BoundaryLayer(1.2), hold=0.1)
    assert_at_goal(swarm, result, GOAL)


def test_dry_friction_reaches_a_goal_with_more_area_than_any_one_stroke_leaves():
    swarm = AUTHORS._replace(wall=fs.Coulomb(1.0)).swarm(1)
    assert_at_goal(swarm, fs.steer(swarm, GOAL, SPEED), GOAL)


def test_the_rig_through_a_poor_camera():
    swarm, goal, rng = RIG.swarm(0), RIG.goal_cov(-1), np.random.default_rng(0)
    options = {"radius": RIG.radius, "speed": RIG.speed, "noise": RIG.noise}
    lights = EightDirections(make_controller("predictive", RIG.box, goal, **options), hold=1.0)
    while swarm.time < 4000 and not lights.finished:
        swarm.step(lights(camera(swarm.positions, RIG.radius, rng), swarm.time), 0.5)
    assert lights.reached
    assert worst_error(swarm.positions, goal) < 0.08


def test_it_drives_another_simulator():
    pymunk = pytest.importorskip("pymunk")
    space, radius, dt = pymunk.Space(), 0.2, 0.02
    corners = BOX.vertices.tolist()
    for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
        space.add(pymunk.Segment(space.static_body, a, b, 0))
    # Velocities come from forces under full damping: one set directly would bypass the contacts.
    space.collision_slop, space.damping = 0.005, 0.0
    bodies = [pymunk.Body(1, np.inf) for _ in range(64)]
    for body, start in zip(bodies, fs.layouts.grid(64, BOX, pitch=1.2, jitter=0.5), strict=True):
        body.position = tuple(start)
        space.add(body, pymunk.Circle(body, radius))
    controller = make_controller(
        "predictive", BOX, GOAL, wall=AUTHORS.wall, radius=radius, speed=SPEED
    )
    for tick in range(10_000):
        seen = np.array([tuple(body.position) for body in bodies])
        u = controller(seen, tick * dt)
        if controller.finished:
            break
        # The boundary layer: each wall that the input does not leave slows the motion along it.
        gaps = np.stack([seen, [BOX.width, BOX.height] - seen]) - radius
        s = np.clip(gaps / AUTHORS.wall.thickness, 0, 1)
        kept = np.where(np.array([u <= 0, u >= 0])[:, None], s * (2 - s), 1).prod(axis=0)
        for body, force in zip(bodies, (u * kept[:, ::-1] / dt).tolist(), strict=True):
            body.force = force
        space.step(dt)
    assert controller.reached
    assert worst_error(seen, GOAL) <= 0.06


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_units_do_not_matter(unit):
    box = fs.Box(BOX.width * unit, BOX.height * unit)
    swarm = fs.Swarm(points().positions * unit, box, fs.BoundaryLayer(1.67 * unit))
    assert_at_goal(swarm, fs.steer(swarm, GOAL * unit**2, unit), GOAL * unit**2)


def test_a_tight_tolerance_and_a_large_swarm():
    swarm = points(5000)
    assert_at_goal(swarm, fs.steer(swarm, GOAL, tolerance=0.01), GOAL, 0.01)


def test_changing_goals_and_the_recording():
    swarm, last = points(), np.diag([3.0, 5.0])
    result = fs.steer(swarm, [(0, GOAL), (60, last)], SPEED, every=2.0, record="positions")
    assert worst_error(result.recording.positions[29], GOAL) <= 0.05
    assert np.array_equal(result.recording.positions[-1], swarm.positions)
    assert result.reached
    assert np.allclose(np.cov(swarm.positions.T, bias=True), last, rtol=0.05, atol=0.05)


def test_a_replica_ends_the_same_in_any_batch():
    whole, part = points(50, 2, noise=0.02, threads=2), points(50, 1, 1, noise=0.02, threads=1)
    results = [fs.steer(swarm, GOAL, SPEED) for swarm in (whole, part)]
    assert np.array_equal(whole.positions[1], part.positions[0])
    assert results[0].time[1] == results[1].time[0] != results[0].time[0]


def test_running_out_of_time_reports_the_error_that_remains():
    swarm = points()
    result = fs.steer(swarm, GOAL, SPEED, max_time=2.5, every=1.0)
    assert result.reached is False
    assert np.isnan(result.time)
    assert result.error == pytest.approx(worst_error(swarm.positions, GOAL))
    assert result.recording.times.tolist() == [0, 1, 2, 2.5]
    assert swarm.time == 2.5


def test_it_gives_up_where_no_stroke_can_help():
    # Frictionless walls cannot correlate a grid of points.
    swarm = fs.Swarm(fs.layouts.grid(100, BOX, pitch=1.0), BOX, fs.Coulomb(0))
    result = fs.steer(swarm, GOAL, SPEED, max_time=1e4)
    assert result.reached is False
    assert result.error == pytest.approx(1)
    assert swarm.time < 300
    assert np.allclose(swarm.positions.mean(axis=0), BOX.center, atol=0.2)


def test_a_pickled_controller_continues_the_same():
    swarm = points()
    controller = make_controller("predictive", BOX, GOAL, wall=AUTHORS.wall, speed=SPEED)
    for tick in range(200):
        if tick == 20:
            twin = pickle.loads(pickle.dumps(controller))
        u = controller(swarm.positions, swarm.time)
        assert np.hypot(*u) <= SPEED * (1 + 1e-12)
        assert tick < 20 or np.array_equal(u, twin(swarm.positions, swarm.time))
        swarm.step(u, 0.05)


@pytest.mark.parametrize(
    "seen",
    [np.full((30, 2), 0.5), np.random.default_rng(0).normal(0.5, 1, (30, 2)), np.eye(2)],
    ids=["coincident", "outside", "two"],
)
def test_any_observation_gets_an_input(seen):
    controller = make_controller("predictive", RIG.box, RIG.goal_cov(), radius=0.015, speed=0.01)
    assert np.hypot(*controller(seen, 0.0)) <= 0.01 * (1 + 1e-12)


def test_superposition_finds_what_brute_force_does():
    rng, scale, goal = np.random.default_rng(1), np.array([2.0, 3.0, 0.5]), np.array([1, 2, 0.7])
    start, shifts = rng.normal(size=(30, 2)), 0.4 * rng.normal(size=(12, 30, 2))
    shifts -= shifts.mean(axis=1, keepdims=True)
    costs, walls = 0.1 * rng.random(12), np.array([1, 2, 4, 6])

    def errors(*strokes):
        cov = np.cov((start + shifts[list(strokes)].sum(axis=0)).T, bias=True)
        return (cov[(0, 1, 0), (0, 1, 1)] - goal) / scale

    alone, cross = np.array([errors(a) for a in range(12)]).T, np.zeros((12, 3, 12))
    stroke_combination.cross_terms(shifts.transpose(1, 2, 0).copy(), scale, cross)
    changes = (alone - errors()[:, None]).copy()
    library = stroke_combination.Library(changes, cross, costs, np.arange(0, 13, 3), walls)
    scores, members = np.full((4, 4, 4), np.inf), np.full((4, 4, 4, 3), -1)
    stroke_combination.best_combinations(library, np.array([alone] * 3), scores, members)

    sets = [(0,), (1,), (2,), (3,), (0, 1), (0, 2), (0, 3), (1, 2), (0, 1, 2)]
    assert np.isfinite(scores).sum() == len(sets)
    for chosen in sets:
        options = itertools.product(*(range(3 * f, 3 * f + 3) for f in chosen))
        score, best = min((np.linalg.norm(errors(*o)) + costs[list(o)].sum(), o) for o in options)
        at = (*chosen, chosen[-1], chosen[-1])[:3]
        assert scores[at] == pytest.approx(score)
        assert tuple(members[at][: len(best)]) == best
