"""Colliding discs among obstacles, and discs of different sizes."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import fastswarm as fs
from benchmarks import scenes
from fastswarm.kernels.discs.workspace import MAZE_CONTACTS
from fastswarm.swarm._disc_engine import _spare_workspaces
from tests.engine.cases import after

HALL = fs.Box(40, 40)
# Two discs that press on each other far away, so that the contact solver moves the others too.
PRESSING = {"radius": 0.5, "speed_factor": [1, 0.2, 0]}


def among_others(start, arena, wall, move):
    heading = np.divide(move, np.hypot(*move))
    return after([start, (34, 34), 34 + heading], arena, wall, move, **PRESSING)[0]


@pytest.mark.parametrize("post", [fs.Circle(2, (20, 20)), [(20, 22), (19.9, 10), (20.1, 10)]])
def test_a_disc_rolls_round_a_post_or_a_corner(post):
    """Its angle from the vertical obeys `R a' = sin a`."""
    reach, centre = (2.5, 20) if isinstance(post, fs.Circle) else (0.5, 22)
    angle = 2 * math.atan(math.tan(0.15) * math.exp(1.5))

    def at(a):
        return 20 + reach * math.sin(a), centre + reach * math.cos(a)

    end = among_others(at(0.3), fs.Maze(HALL, [post]), fs.Coulomb(0), (0, -1.5 * reach))
    assert_allclose(end, at(angle), rtol=0, atol=0.02)


@pytest.mark.parametrize("clearance", [0.2, 0.55])
def test_a_disc_that_rolls_off_a_spike_is_not_drawn_to_a_wall_further_on(clearance):
    """The two contacts end with the same normal, so either could be taken for the other."""
    tip = 40 - clearance
    maze = fs.Maze(HALL, [[(tip, 20), (41, 18), (41, 19)]])
    for turned in np.linspace(0.05, 0.5, 12):
        start = tip - 0.5 * math.cos(turned), 20 - 0.5 * math.sin(turned)
        for distance in np.linspace(0.02, 0.3, 12):
            alone = after([start], maze, fs.Coulomb(0), (0, distance), radius=0.5)[0]
            end = among_others(start, maze, fs.Coulomb(0), (0, distance))
            assert_allclose(end, alone, rtol=0, atol=0.01)


def test_a_layer_without_slip_holds_a_disc_just_short_of_a_posts_side():
    maze, angle = fs.Maze(HALL, [fs.Circle(0.2, (20, 20))]), math.radians(1.5)
    start = 20 + 0.7 * math.cos(angle), 20 + 0.7 * math.sin(angle)
    assert_allclose(among_others(start, maze, fs.BoundaryLayer(1), (0, -1)), start, atol=1e-3)


def test_a_disc_that_a_no_slip_wall_held_among_others_stays_held_alone():
    held = among_others((10, 0.5 + 1e-8), HALL, fs.NoSlip(), (1, 0))
    assert_array_equal(held, (10, 0.5))
    assert_array_equal(after([held], HALL, fs.NoSlip(), (1, 0), radius=0.5)[0], held)


@pytest.mark.parametrize("wall", [fs.Coulomb(0.3), fs.BoundaryLayer(1, 0.5)], ids=str)
def test_a_disc_crosses_seams_and_leaves_a_ledge_as_an_independent_one(wall):
    x = np.linspace(5, 15, 200)
    ledge = [*np.c_[x, 20 + 0.05 * np.sin(x)], (15, 18), (5, 18)]
    maze, move = (
        fs.Maze(HALL, [ledge]),
        (22, -8) if isinstance(wall, fs.BoundaryLayer) else (14, -7),
    )
    alone = after([(6, 21)], maze, wall, move, radius=0.5, collisions=False)[0]
    assert alone[1] < 19.5
    assert_allclose(among_others((6, 21), maze, wall, move), alone, rtol=0, atol=0.05)


@pytest.mark.parametrize("noise", [0.0, 0.5])
@pytest.mark.parametrize("opening", [0.0, 0.9, 0.97, 0.995])
def test_a_deep_pile_passes_neither_a_thin_wall_nor_a_slot_too_narrow(opening, noise):
    halves = [(-1, 4 - opening / 2), (4 + opening / 2, 9)]
    blades = [[(a, 5), (b, 5), (b, 5.001), (a, 5.001)] for a, b in halves]
    starts = fs.layouts.scattered(300, fs.Box(8, 54), radius=0.5) + np.array([0, 6])
    ends = after(
        starts, fs.Maze(fs.Box(8, 60), blades), fs.Coulomb(0), (0, -25), radius=0.5, noise=noise
    )
    assert 5.0 < ends[:, 1].min() < 5.6


def test_discs_pass_a_slot_that_is_barely_wide_enough():
    blades = [[(a, 5), (b, 5), (b, 5.001), (a, 5.001)] for a, b in [(-1, 3.495), (4.505, 9)]]
    column = [(4.02, 6), (4, 7), (3.99, 8.2)]
    ends = after(
        column, fs.Maze(fs.Box(8, 9), blades), fs.Coulomb(0), (0, -9), radius=0.5, noise=1e-3
    )
    assert ends[:, 1].max() < 4


def test_noisy_discs_in_a_wedge_go_on_alike_whatever_another_swarm_left_in_the_workspace():
    wedge = fs.Maze(fs.Polygon([(0, 0), (4, 14), (-4, 14)]))
    starts = fs.layouts.scattered(20, wedge, radius=0.5)
    swarm = fs.Swarm(starts, wedge, fs.Coulomb(0.2), 0.5, noise=0.3, threads=1)
    swarm.step((0, -1), 12)
    ends = []
    for leftover in range(3):
        _spare_workspaces(20, MAZE_CONTACTS)[-1].walls.label[:] = leftover
        (branch := swarm.copy()).step((0, -1), 1)
        ends.append(branch.positions)
    assert_array_equal(ends[1:], ends[:-1])


def test_a_convex_maze_holds_the_same_pile_as_a_polygon():
    piles = [scenes.pile(36, seed) for seed in range(32)]
    starts, (_, side, moves) = [pile.positions for pile in piles], piles[0]
    box = fs.Box(side, side)
    plain, maze = (
        scenes.scaled_moments(after(starts, arena, fs.Coulomb(0.6), moves[:2], radius=0.5), side)
        for arena in (box, fs.Maze(box))
    )
    assert np.all(np.abs(maze - plain) <= scenes.REFERENCE[0.6].allowances)


def test_a_disc_among_far_smaller_ones_stays_hard():
    box, radii = fs.Box(30, 50), np.r_[10.0, np.full(700, 0.5)]
    small = fs.layouts.scattered(700, fs.Box(30, 29), radius=0.5) + np.array([0, 21])
    swarm = fs.Swarm([(15, 10.5), *small], box, fs.Coulomb(0.6), radii)
    swarm.run([(0, -30), (3, 6)])
    i, j = np.triu_indices(701, 1)
    gaps = pdist(swarm.positions) - radii[i] - radii[j]
    assert gaps.min() > -0.01001
    assert (gaps[i == 0] < 0.6).sum() > 31  # more neighbours than one round of colours serves
    assert (box.clearance(swarm.positions) - radii).min() > -1e-9


@pytest.mark.parametrize("options", [{}, {"noise": 0.1}, {"collisions": False}], ids=str)
def test_a_replica_with_sizes_of_its_own_runs_alike_in_any_batch(options):
    box, radii = fs.Box(9, 9), np.random.default_rng(0).uniform(0.3, 0.6, (3, 20))
    starts = fs.layouts.grid(20, box, radius=0.6, jitter=1, replicas=3)
    whole = after(starts, box, fs.Coulomb(0.5), (3, -6), radius=radii, **options)
    for r in range(3):
        own = options | {"radius": radii[r], "first_replica": r}
        assert_array_equal(after(starts[r], box, fs.Coulomb(0.5), (3, -6), **own), whole[r])


def test_radii_are_given_back_in_the_shape_of_the_swarm():
    starts = np.array([(2, 2), (6, 6)])
    assert fs.Swarm(starts, HALL, radius=[0.5, 0.5]).radius == 0.5
    assert_array_equal(fs.Swarm(starts, HALL, radius=[0.5, 1]).radius, [0.5, 1])
    assert_array_equal(fs.Swarm([starts] * 3, HALL, radius=[0.5, 1]).radius, [[0.5, 1]] * 3)
