"""The sieve's quick stages against the path that follows one particle at a time."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fastswarm as fs
from fastswarm.kernels.motion.segments import UNMAPPED, MazeRegion
from tests.engine import reference
from tests.engine.cases import DRY, WALLS, after, random_maze, turned

LAWS = [*WALLS.values(), fs.BoundaryLayer(0.3, 0, "linear"), fs.BoundaryLayer(0.05, 0.7)]


def random_polygon(random):
    corners = random.choice([3, 4, 6, 12, 60])
    angles = np.radians(np.sort(random.choice(360, corners, replace=False)))
    ellipse = np.column_stack([5 * np.cos(angles), random.uniform(2, 5) * np.sin(angles)])
    return fs.Polygon(turned(ellipse, random.uniform(0, 7)))


def one_at_a_time(starts, maze, wall, radius, **options):
    swarm = fs.Swarm(starts, maze, wall, radius, collisions=False, threads=1, **options)
    swarm._engine.region = swarm._engine.region._replace(nearby=UNMAPPED)
    return swarm


def assert_same_steps(arena, maze, wall, radius, random):
    """Each input is held for a while, so that particles gather on walls and in nooks."""
    starts = fs.layouts.uniform(96, maze, radius=radius, seed=int(random.integers(1000)))
    slow = one_at_a_time(starts, maze, wall, radius)
    quick = fs.Swarm(starts, arena, wall, radius, collisions=False, threads=1)
    dry = all(law in DRY.values() for law in slow.wall)
    for k in range(24):
        if k % 8 == 0:
            way = random.normal(size=2)
            move = (way.round() if random.random() < 0.4 else way) * random.choice([0.03, 0.3])
        quick._engine.positions[:] = slow.positions
        for swarm in (slow, quick):
            swarm.step(move)
        misses = np.abs(quick.positions - slow.positions).max(axis=1)
        assert misses.max() < (1e-9 if dry else 5e-3)
        assert misses.mean() < 1e-4
        assert (maze.clearance(quick.positions) - radius).min() > -1e-10


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 0.02, 0.2, None]))
def test_in_a_maze(seed, mixed, radius):
    random = np.random.default_rng(seed)
    thin = [(-1, 3), (11, 7), (11, 7.001), (-1, 3.001)]
    maze = random_maze(seed, [thin] * (seed % 5 == 0))
    laws = [LAWS[k] for k in random.integers(len(LAWS), size=1 + len(maze.obstacles))]
    radius = random.uniform(0.02, 0.2, 96) if radius is None else radius
    assert_same_steps(maze, maze, laws if mixed else laws[0], radius, random)


@given(st.integers(0, 10**6), st.sampled_from([*DRY.values()]), st.sampled_from([1e-5, 0.01, 0.1]))
@example(13, fs.NoSlip(), 1e-5)  # held beside a corner, by a parallel wall
def test_kicks_in_a_maze(seed, wall, noise):
    random, maze = np.random.default_rng(seed), random_maze(seed)
    radius = random.choice([0, 0.1])
    starts = fs.layouts.uniform(96, maze, radius=radius, seed=seed)
    slow = one_at_a_time(starts, maze, wall, radius, noise=noise)
    quick = fs.Swarm(starts, maze, wall, radius, collisions=False, noise=noise)
    for move in np.repeat(random.normal(size=(6, 2)).round() * 0.1, 6, axis=0):
        quick._engine.positions[:] = slow.positions
        for swarm in (slow, quick):
            swarm.step(move)
        misses = np.abs(quick.positions - slow.positions).max(axis=1)
        # Rounding decides where a kick ends that grazes a round outline or starts in a nook.
        assert (misses > 1e-8).sum() <= 2
        assert misses.max() < 20 * noise


@given(st.integers(0, 10**6), st.sampled_from(LAWS))
def test_in_a_polygon(seed, wall):
    random = np.random.default_rng(seed)
    polygon = random_polygon(random)
    radius = random.choice([0, 0.2]) * float(polygon.clearance(polygon.center))
    assert_same_steps(polygon, fs.Maze(polygon), wall, radius, random)


@pytest.mark.parametrize("pieces", [1, 7, 150])
def test_a_corner_without_slip_gathers_a_bundle_of_paths(pieces):
    """In a linear layer the sine of the angle to the normal grows e-fold on the way in."""
    spike = fs.Maze(fs.Box(20, 20), [[(10, 10), (9.9, 2), (10.1, 2)]])
    offsets = np.linspace(-0.4, 0.4, 201) * 0.3
    starts = np.column_stack([10 + offsets, np.full(201, 11)])
    ends = after(starts, spike, fs.BoundaryLayer(0.3, 0, "linear"), [(0, -5 / pieces)] * pieces)
    caught = np.abs(ends - 10).max(axis=1) < 1e-9
    assert np.array_equal(caught, np.abs(offsets) < 0.3 / math.e)


@pytest.mark.parametrize("make", [fs.Polygon, fs.Maze])
def test_a_layer_turns_a_particle_into_a_wall_that_the_input_leaves(make):
    corners, wall = [(0, 0), (2, 0), (3, 1), (0, 1)], fs.BoundaryLayer(0.3, 0.3, "linear")
    starts, moves = np.array([(1.8, 0.0), (1.9, 0.01)]), np.array([(0.8, 0.15)] * 2)
    wanted = reference.move_points(starts, fs.Polygon(corners), [wall] * 4, moves, 0, steps=2000)
    assert_allclose(after(starts, make(corners), wall, moves[0]), wanted, atol=5e-4)


def test_a_maze_pickled_with_other_maps_still_moves():
    class Older:
        def __reduce__(self):
            older = region._replace(listed=np.c_[region.listed, region.listed])
            return MazeRegion, (*older[:-1], region.room.astype(np.int32), region.room)

    maze = random_maze(3)
    swarm = fs.Swarm(fs.layouts.uniform(50, maze), maze, fs.Coulomb(0.3))
    older, region = swarm.copy(), swarm._engine.region
    older._engine.region = pickle.loads(pickle.dumps(Older()))
    for each in (swarm, older):
        each.run([(0.1, -0.2)] * 20)
    assert_allclose(older.positions, swarm.positions, atol=1e-10)


@pytest.mark.parametrize("pieces", [1, 150])
@pytest.mark.parametrize("slip", [0.01, 0.1])
def test_a_corner_with_slip_parts_paths_at_its_dead_centre(slip, pieces):
    """The bundle passes very near the corner, yet each path keeps its side."""
    roof = fs.Maze(fs.Box(20, 20), [[(10, 10), (6, 5), (19, 5), (19, 9.8)]])
    offsets = np.linspace(-0.05, 0.003, 54) + 5e-4
    starts = np.column_stack([10 + offsets, np.full(54, 11)])
    ends = after(starts, roof, fs.BoundaryLayer(0.3, slip), [(0, -5 / pieces)] * pieces)
    assert np.array_equal(ends[:, 0] > 10, offsets > 0)
    assert_allclose(
        np.hypot(*(ends[offsets < 0] - 10).T), 4 * slip * 5 / math.hypot(4, 5), atol=0.01
    )


def test_a_wall_has_no_layer_beyond_a_post_that_ends_it():
    post, wall = fs.Circle(0.34, (5, 5)), fs.BoundaryLayer(0.3)
    mazes = [
        fs.Maze(fs.Box(9, 9), [post, *more]) for more in ([], [[(5.06, 1), (6, 1), (5.06, 5)]])
    ]
    starts = np.column_stack([np.linspace(4.8, 4.99, 20), np.full(20, 5.6)])
    assert_allclose(*(after(starts, maze, wall, (0.02, -0.02)) for maze in mazes), atol=1e-5)
