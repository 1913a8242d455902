"""Independent particles in mazes, and particles whose radii differ."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import fastswarm as fs
from fastswarm import embed
from tests.engine.cases import (
    ARENAS,
    DRY,
    WALLS,
    after,
    free_space,
    random_maze,
    random_moves,
    regular,
)

ALONE = {"collisions": False}
RAMP = fs.Maze(fs.Box(20, 20), [[(2, 8), (6, 5), (2, 5)]])  # 5 long, down along (0.8, -0.6)
POST = fs.Maze(fs.Box(20, 20), [fs.Circle(2, (10, 10))])
SEEDS, LAWS = st.integers(0, 10**6), st.sampled_from(list(WALLS.values()))


@pytest.mark.parametrize("mu", [0.0, 0.5])
def test_a_point_slides_to_the_end_of_a_ramp_and_leaves_it(mu):
    # It lands after 1, with 2.5 of the ramp to go.
    sliding = 2.5 / (0.6 - 0.8 * mu)
    end = after([(4, 7.5)], RAMP, fs.Coulomb(mu), [(0, -(1 + sliding + 2))])
    assert_allclose(end, [(6, 3)], atol=1e-11)


def test_friction_holds_on_a_ramp():
    walls = [fs.Coulomb(0), fs.Coulomb(0.76)]
    assert_allclose(after([(4, 7.5)], RAMP, walls, [(0, -50)]), [(4, 6.5)], atol=1e-11)


@pytest.mark.parametrize("mu", [0.0, 0.3])
@pytest.mark.parametrize(("maze", "post", "radius"), [(POST, 2, 0), (POST, 2, 0.5), (None, 0, 1.5)])
def test_rolling_round_a_post_or_a_corner(maze, post, radius, mu):
    maze = maze or fs.Maze(fs.Box(20, 20), [[(10, 10), (5, 9), (5, 6), (9, 6)]])
    reach, start, alpha = post + radius, 0.5, math.atan(mu)

    def time_to(angle):
        ratio = math.tan((angle - alpha) / 2) / math.tan((start - alpha) / 2)
        return reach * math.cos(alpha) * math.log(ratio)

    above = [(10 + reach * math.sin(start), 11 + reach * math.cos(start))]
    for time, wanted in [
        (time_to(1.2), (10 + reach * math.sin(1.2), 10 + reach * math.cos(1.2))),
        (time_to(math.pi / 2) + 3, (10 + reach, 7)),
    ]:
        end = after(above, maze, fs.Coulomb(mu), [(0, -1 - time)], radius=radius, **ALONE)
        assert_allclose(end, [wanted], atol=1e-10)


def test_the_layer_round_a_post_follows_its_equation():
    def velocity(_, p):
        n, u = p / math.hypot(*p), np.array([0, -1.0])
        s = min(math.hypot(*p) - 2, 1)
        return (u @ n) * n + (0.2 + 0.8 * s * (2 - s)) * (u - (u @ n) * n)

    def gap(_, p):
        return math.hypot(*p) - 2

    gap.terminal = True
    path = solve_ivp(velocity, (0, 8), [2.2, 4], rtol=1e-10, atol=1e-10, events=gap)
    # On the post it rolls at a fifth of the speed, until the input is tangent.
    leaves = path.t[-1] - 2 / 0.2 * math.log(math.tan(math.atan2(*path.y[:, -1]) / 2))
    for time, wanted in [(path.t[-1], path.y[:, -1]), (leaves + 1, (2, -1))]:
        end = after([(12.2, 14)], POST, fs.BoundaryLayer(1, 0.2), [(0, -time)])
        assert_allclose(end[0] - 10, wanted, atol=5e-3)


@pytest.mark.parametrize("wall", WALLS.values(), ids=WALLS)
@pytest.mark.parametrize("arena", [*ARENAS.values(), regular(50), fs.Circle(1, (3, -2))])
@pytest.mark.parametrize("radius", [0, 0.1])
def test_a_convex_maze_is_the_same_arena(arena, wall, radius):
    starts = fs.layouts.uniform(50, arena, radius=radius)
    for move in random_moves(4):
        plain, maze = (
            after(starts, a, wall, move, radius=radius, **ALONE) for a in (arena, fs.Maze(arena))
        )
        assert_allclose(maze, plain, atol=1e-11 if wall in DRY.values() else 5e-3)
        starts = plain


@pytest.mark.parametrize("radius", [0, 0.2])
@pytest.mark.parametrize("ripple", [0, 1e-15, 1e-12, 1e-7])
def test_nothing_catches_on_a_seam(radius, ripple):
    floor = np.column_stack([np.linspace(0, 10, 400), np.linspace(0, 3, 400)])
    floor[:, 1] += ripple * np.random.default_rng(0).normal(size=400)
    maze, down = fs.Maze([*floor, (10, 9), (0, 9)]), np.array([0.3, -1]) / math.hypot(0.3, 1)
    along = np.array([-down[1], down[0]])
    start = along - (radius + 0.1) * down
    end = after([start], maze, fs.Coulomb(0.5), [10 * along + 4 * down], radius=radius, **ALONE)
    assert_allclose(end[0], (1 + 0.25 + 0.975 * 8) * along - radius * down, atol=1e-9 + 50 * ripple)


def test_a_disc_passes_a_gap_of_its_own_width_and_a_point_none_at_all():
    jaws = [[(0, 4), (4, 4), (4, 6), (0, 6)], [(5, 4), (9, 4), (9, 6), (5, 6)]]
    maze, smooth = fs.Maze(fs.Box(9, 9), jaws), fs.Coulomb(0)
    ends = after([(4.5, 8), (4.3, 8)], maze, smooth, [(0, -60)], radius=0.5, **ALONE)
    assert_allclose(ends, [(4.5, 0.5)] * 2, atol=1e-9)
    shut = fs.Maze(fs.Box(9, 9), [fs.Box(4, 4), [(4, 4), (9, 4), (9, 9), (4, 9)]])
    assert_allclose(after([(2, 6), (1, 5)], shut, smooth, [(30, -30)]), [(4, 4)] * 2, atol=1e-9)


@pytest.mark.parametrize(
    "options", [{}, {"noise": 0.3, "dtype": np.float32}], ids=["exact", "rough"]
)
@given(SEEDS, LAWS, st.sampled_from([0, 0.2]), st.sampled_from([1e-3, 1e-13]))
def test_no_particle_passes_a_wall(options, seed, wall, radius, thickness):
    maze = random_maze(seed, [[(-1, 3), (11, 7), (11, 7 + thickness), (-1, 3 + thickness)]])
    starts = fs.layouts.uniform(32, maze, radius=radius, seed=seed)
    moves = np.round(random_moves(5, 4, seed))
    ends = after(starts, maze, wall, moves, radius=radius, **ALONE, **options).astype(float)
    free = free_space(maze)
    assert shapely.intersects_xy(free, *ends.T).all()
    assert shapely.distance(free.boundary, shapely.points(ends)).min() >= radius - 1e-5
    above = [p[:, 1] - 3 > (p[:, 0] + 1) / 3 for p in (starts, ends)]
    assert np.array_equal(*above)


@given(SEEDS, st.sampled_from(list(DRY.values())), st.sampled_from([0, 0.2]))
def test_cutting_a_command_changes_nothing(seed, wall, radius):
    maze, move = random_maze(seed), random_moves(1, 5, seed)[0]
    starts = fs.layouts.uniform(32, maze, radius=radius, seed=seed)
    whole, cut = (
        after(starts, maze, wall, [move / k] * k, radius=radius, **ALONE) for k in (1, 150)
    )
    assert_allclose(cut, whole, atol=1e-7)


@pytest.mark.parametrize("dt", [4, 0.02])
def test_friction_under_noise_does_not_depend_on_dt(dt):
    maze = fs.Maze(fs.Box(20, 20), [[(1, 1), (19, 1), (19, 5), (1, 5)]])
    swarm = fs.Swarm(np.full((1000, 2), 5.0), maze, fs.Coulomb(0.6), noise=0.1, dtype=np.float32)
    swarm.run([(1, -1)] * round(4 / dt), dt)
    assert swarm.positions[:, 0].mean() == pytest.approx(5 + 4 * 0.4, abs=0.03)
    assert swarm.positions[:, 1].mean() - 5 == pytest.approx(0.1**2 / 2, rel=0.15)


def test_noise_chooses_a_side_of_a_post_within_one_command():
    starts = np.tile([10.0, 13.0], (400, 1))
    ends = after(starts, POST, fs.Coulomb(0), [(0, -40)], noise=0.1, dtype=np.float32)
    assert ends[:, 1].max() < 1
    assert np.mean(ends[:, 0] > 10) == pytest.approx(0.5, abs=0.1)


def test_noise_keeps_a_uniform_swarm_uniform():
    maze = fs.Maze(fs.Circle(1), [fs.Circle(0.2, (0.4, 0)), [(-0.6, 0), (0, 0.02), (0, -0.02)]])
    starts = fs.layouts.uniform(10_000, maze)
    ends = after(starts, maze, fs.NoSlip(), [(0, 0)], noise=0.3, dtype=np.float32)
    near = [np.mean(maze.clearance(p) < 0.03) for p in (starts, ends)]
    assert near[1] == pytest.approx(near[0], abs=0.012)


@pytest.mark.parametrize("arena", [ARENAS["box"], ARENAS["circle"], ARENAS["polygon"], POST])
def test_each_radius_moves_as_it_would_alone(arena):
    radii, moves = np.resize([0.02, 0.3, 0.1], 90), random_moves(40, 0.05 * np.ptp(arena.bounds))
    starts, wall = fs.layouts.uniform(90, arena, radius=radii), fs.Coulomb(0.4)
    ends = after(starts, arena, wall, moves, radius=radii, **ALONE)
    for k in range(3):
        alone = after(starts[k::3], arena, wall, moves, radius=radii[k], **ALONE)
        assert_allclose(ends[k::3], alone, atol=1e-9)


def test_embed_takes_a_maze():
    @njit
    def slowed(boundary, x, y):
        return embed.wall_velocity(boundary, x, y, 0.0, -1.0)

    boundary, starts = embed.make_boundary(RAMP, fs.Coulomb(0.5)), fs.layouts.uniform(200, RAMP)
    for y, wanted in [(6.5, (0.16, -0.12)), (6.45, (0.16, -0.12)), (6.6, (0, -1))]:
        assert_allclose(slowed(boundary, 4.0, y), wanted)
    points = np.vstack([starts, (4, 6.45)])
    embed.advance(boundary, points, (1, -6))
    assert np.array_equal(points[:-1], after(starts, RAMP, fs.Coulomb(0.5), [(1, -6)]))
    assert RAMP.clearance(points).min() >= 0
    with pytest.raises(fs.InputError, match="beyond a wall"):
        embed.wall_velocity(embed.make_boundary(POST), 10.0, 10.5, 0.0, 0.0)
