"""Colliding discs against the model's promises. No test depends on the solver's exact path."""

import math
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastswarm as fs
from benchmarks import scenes
from fastswarm.kernels.discs.parallel import HELPED
from fastswarm.swarm._disc_engine import DiscEngine
from tests.engine import reference
from tests.engine.cases import ARENAS, WALLS, after, every_case, random_moves, scaled, turned

HALL = fs.Box(40, 40)


def assert_hard(positions, arena, radius=0.5, tolerance=0.01):
    """The overlap limits of the benchmark, and solid walls."""
    most, largest = scenes.overlaps(positions, 2 * radius)
    assert most <= tolerance * 1.001
    assert largest <= 3 * tolerance
    assert arena.clearance(positions).min() >= radius * (1 - 1e-4)


def hexagonal(columns, rows, pitch=1.0):
    """Discs of diameter 1 packed into the lower left corner."""
    column, row = np.meshgrid(np.arange(columns), np.arange(rows))
    sites = np.stack([column + row % 2 / 2, row * math.sqrt(0.75)], axis=-1)
    return 0.5 + pitch * sites.reshape(-1, 2)


@every_case()
def test_a_lone_disc_moves_as_an_independent_particle(arena, wall):
    starts, moves = fs.layouts.uniform(1, arena, radius=0.1, replicas=20), random_moves(4)
    alone = after(starts, arena, wall, moves, radius=0.1, collisions=False)
    allowed = 1e-9 if isinstance(wall, fs.Coulomb | fs.NoSlip) else 5e-3
    assert_allclose(after(starts, arena, wall, moves, radius=0.1), alone, rtol=0, atol=allowed)


def test_touching_discs_that_do_not_press_move_exactly():
    starts = hexagonal(5, 4) + 10
    ends = after(starts, HALL, fs.NoSlip(), [(7, 3), (-2, -9)], radius=0.5)
    assert_allclose(ends - starts, np.tile((5, -6), (20, 1)), rtol=0, atol=1e-9)


def test_a_free_disc_has_no_lag_while_others_press():
    swarm = fs.Swarm([(20, 30), *hexagonal(6, 4)], HALL, fs.Coulomb(0.6), radius=0.5)
    for move in [(-1, -3), (0.02, -0.01), (2, -1), (-0.001, 0), (0, 0), (-3, -2)]:
        before = swarm.positions[0]
        swarm.step(move)
        assert_allclose(swarm.positions[0] - before, move, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("wall", WALLS.values(), ids=WALLS)
def test_an_input_away_from_the_walls_frees_a_pile_at_once(wall):
    swarm = fs.Swarm(hexagonal(6, 5, 1.1), HALL, wall, radius=0.5)
    swarm.step((-3, -4))
    pressed = swarm.positions
    swarm.step((2, 1))
    assert_allclose(swarm.positions - pressed, np.tile((2, 1), (30, 1)), rtol=0, atol=0.03)


def test_a_disc_that_pushes_an_idle_one_shares_its_speed():
    ends = after([(5, 5), (7, 5)], HALL, fs.NoSlip(), (5, 0), radius=0.5, speed_factor=[1, 0])
    assert_allclose(ends, [(8, 5), (9, 5)], rtol=0, atol=0.02)


@pytest.mark.parametrize("descent", [0.5, 2.0, 4.0])
def test_a_disc_slides_without_friction_round_a_held_one(descent):
    """Its angle from the vertical obeys theta' = sin(theta), until it falls free."""
    start = 0.5
    theta = 2 * math.atan(math.tan(start / 2) * math.exp(descent))
    fall = descent + math.log(math.tan(start / 2))
    wanted = (math.sin(theta), math.cos(theta)) if fall < 0 else (1, 0)
    starts = np.array([(0, 0), (math.sin(start), math.cos(start))]) + np.array([20, 0.5])
    ends = after(starts, HALL, fs.NoSlip(), (0, -descent), radius=0.5)
    assert_allclose(ends - (20, 0.5), [(0, 0), wanted], rtol=0, atol=0.03)


@pytest.mark.parametrize(("mu", "speed"), [(0.0, 1.0), (0.25, 0.5), (0.75, 0.0)])
def test_friction_follows_the_whole_load_that_a_disc_carries(mu, speed):
    """The lower disc obeys (1, -1) and carries a load of 2. The upper one keeps pace above it."""
    own = np.array([1 - 1j, speed - 1j])
    options = {"radius": 0.5, "speed_factor": np.abs(own), "heading_bias": np.angle(own)}
    ends = after([(20, 0.5), (20, 1.5)], HALL, fs.Coulomb(mu), (1, 0), **options)
    assert_allclose(ends, [(20 + speed, 0.5), (20 + speed, 1.5)], rtol=0, atol=0.04)


@pytest.mark.parametrize("law", ["smooth", "rough", "layer"])
@pytest.mark.parametrize("arena", ARENAS.values(), ids=ARENAS)
def test_a_small_pile_agrees_with_the_reference(arena, law):
    """Piles are chaotic, so the measure is the typical disc, over several starts."""
    wall, move, misses, effects = WALLS[law], (0.5, -0.8), [], []
    for starts in fs.layouts.scattered(8, arena, radius=0.18, replicas=3):
        wanted = reference.move_discs(starts, arena, wall, move, 0.18, steps=200, sweeps=10)
        for collisions, found in ((True, misses), (False, effects)):
            ends = after(starts, arena, wall, move, radius=0.18, collisions=collisions)
            found.extend(np.hypot(*(ends - wanted).T) / 0.36)
    assert np.median(misses) < 0.04
    assert np.mean(misses) < 0.15 * np.mean(effects)


@pytest.mark.parametrize("mu", scenes.REFERENCE)
def test_the_pile_has_the_moments_of_the_reference(mu):
    piles = [scenes.pile(scenes.REFERENCE_DISCS, seed) for seed in range(scenes.REFERENCE_STARTS)]
    side, moves = piles[0].side, piles[0].moves[: scenes.REFERENCE_MOVES]
    starts, wanted = [pile.positions for pile in piles], scenes.REFERENCE[mu]
    ends = after(starts, fs.Box(side, side), fs.Coulomb(mu), moves, radius=scenes.RADIUS)
    found = scenes.scaled_moments(ends, side)
    assert np.all(np.abs(found - wanted.moments) <= wanted.allowances), found


@pytest.mark.parametrize(
    ("n", "tolerance"), [(2, 0.01), (144, 0.01), (1000, 0.01), (144, 0.002), (144, 0.05)]
)
def test_the_pile_keeps_its_overlap_limits_and_reports_its_overlap(n, tolerance):
    starts, side, moves = scenes.pile(n)
    box, worst = fs.Box(side, side), 0.0
    swarm = fs.Swarm(starts, box, fs.Coulomb(scenes.MU), scenes.RADIUS, tolerance=tolerance)
    for move in moves:
        swarm.step(move)
        assert_hard(swarm.positions, box, tolerance=tolerance)
        worst = max(worst, scenes.overlaps(swarm.positions)[1])
    assert worst - 1e-4 <= swarm.overlap <= 3 * tolerance


@pytest.mark.parametrize(("rows", "threads", "noise"), [(100, 2, 0.0), (130, 4, 0.05)])
def test_helpers_take_parts_of_a_large_pile_and_change_no_bit(rows, threads, noise, monkeypatch):
    made, make = [], DiscEngine.workspace
    monkeypatch.setattr(DiscEngine, "workspace", lambda self: made.append(make(self)) or made[-1])
    box, starts = fs.Box(102, rows), hexagonal(100, rows, 1.01)
    options = {"radius": 0.5, "noise": noise}
    run = partial(after, starts, box, fs.Coulomb(0.6), (-1, -3), **options)
    one = run(threads=1)
    assert_hard(one, box)
    assert made[0].team.counters[HELPED] == 0
    for _ in range(50):  # On a busy machine the leader may finish before a helper has a core.
        assert_array_equal(run(threads=threads), one)
        if made[-1].team.counters[HELPED]:
            break
    assert made[-1].team.counters[HELPED] > 0


@every_case()
@pytest.mark.parametrize(
    "options",
    [{}, {"noise": 0.02, "speed_spread": 0.2, "heading_spread": 0.2, "dtype": np.float32}],
    ids=["plain", "disturbed"],
)
def test_every_combination_stays_hard_and_inside(arena, wall, options):
    starts = fs.layouts.scattered(40, arena, radius=0.1)
    swarm = fs.Swarm(starts, arena, wall, radius=0.1, **options)
    for positions in swarm.run(random_moves(4), every=0.5, record="positions").positions:
        assert_hard(positions, arena, 0.1)


@pytest.mark.parametrize("wall", [fs.Coulomb(0.0), fs.Coulomb(0.6)])
def test_nothing_tunnels_along_a_channel_however_long_the_command(wall):
    channel = fs.Box(60, 1.3)
    swarm = fs.Swarm(fs.layouts.grid(30, channel, jitter=1, radius=0.5), channel, wall, 0.5)
    for move in [(1e6, 0), (-1e9, -1e8), (300, 20)]:
        swarm.step(move)
        assert np.diff(swarm.positions[:, 0]).min() > 0.9
        assert_hard(swarm.positions, channel)


@pytest.mark.parametrize(("width", "n"), [(1.2, 300), (1.6, 200), (5.3, 1000)])
def test_a_deep_narrow_pile_does_not_collapse(width, n):
    shaft = fs.Box(width, 1.05 * n / int(width))
    starts = fs.layouts.grid(n, shaft, columns=int(width), jitter=1, radius=0.5)
    assert_hard(after(starts, shaft, fs.Coulomb(0.0), (0, -shaft.height / 4), radius=0.5), shaft)


def test_a_sharp_corner_does_not_squeeze_discs_together_or_out():
    wedge = fs.Polygon([(0, 0), (40, -4), (40, 4)])
    starts = fs.layouts.scattered(60, wedge, radius=0.5)
    assert_hard(after(starts, wedge, fs.Coulomb(0.0), (-60, 0), radius=0.5), wedge)


def test_mirrors_turns_units_and_split_commands_leave_the_moments_alone():
    piles = [scenes.pile(36, seed) for seed in range(32)]
    starts, (_, side, moves) = np.array([pile.positions for pile in piles]), piles[0]
    box, wall, moves = fs.Box(side, side), fs.Coulomb(0.6), moves[:2]

    def mirror(points):
        return points * (-1, 1) + (side, 0)

    def in_unit(unit):
        return after(starts * unit, scaled(box, unit), wall, moves * unit, radius=unit / 2) / unit

    slanted = fs.Polygon(turned(box.vertices, 1.0) + 1e4)
    afar = after(turned(starts, 1.0) + 1e4, slanted, wall, turned(moves, 1.0), radius=0.5)
    variants = {
        "mirrored": mirror(after(mirror(starts), box, wall, moves * (-1, 1), radius=0.5)),
        "turned": turned(afar - 1e4, -1.0),
        "tiny": in_unit(1e-12),
        "huge": in_unit(1e12),
        "split": after(starts, box, wall, np.repeat(moves / 200, 200, axis=0), radius=0.5),
    }
    wanted = scenes.scaled_moments(in_unit(1.0), side)
    for name, ends in variants.items():
        miss = np.abs(scenes.scaled_moments(ends, side) - wanted)
        assert np.all(miss <= scenes.REFERENCE[0.6].allowances), name


@pytest.mark.parametrize("steps", [1, 40])
def test_discs_far_apart_diffuse_as_points_do(steps):
    box = fs.Box(400, 400)
    starts = fs.layouts.grid(2500, box)
    swarm = fs.Swarm(starts, box, radius=0.5, noise=0.1)
    swarm.run(np.tile((0.2, 0), (steps, 1)), 4 / steps)
    z = (swarm.positions - starts - (0.8, 0)) / 0.2
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-4
    assert z.std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("wall", "speed"), [(fs.Coulomb(0.6), 0.4), (fs.NoSlip(), 0.0)])
def test_a_noisy_disc_slides_at_the_speed_of_a_quiet_one(wall, speed):
    swarm = fs.Swarm(np.tile((10, 0.5), (300, 1, 1)), HALL, wall, radius=0.5, noise=0.05)
    swarm.step((1, -1), 4.0)
    assert swarm.positions[..., 0].mean() == pytest.approx(10 + 4 * speed, abs=0.1)


def test_an_endless_push_ends_once_the_pile_has_settled():
    bowl, starts = fs.Circle(11), fs.layouts.scattered(100, fs.Box(15, 15), radius=0.5) - 7.5
    assert_hard(after(starts, bowl, fs.Coulomb(0.0), (1e9, 3e8), radius=0.5), bowl)


def test_faint_noise_does_not_break_the_hold_of_a_parallel_wall():
    starts = np.tile((10, 1), (400, 1, 1))
    ends = after(starts, HALL, fs.NoSlip(), [(0, -1), (5, 0)], radius=0.5, noise=1e-4)
    assert np.mean(ends[..., 0] > 10.1) < 0.05


def test_a_shallow_push_is_not_lost_between_commands():
    moves, options = np.tile((0.2, -200), (100, 1)), {"radius": 0.5, "speed_factor": [1, 0.5]}
    ends = after([(5, 0.5), (6, 0.5)], fs.Box(40, 1.3), fs.Coulomb(0.0), moves, **options)
    assert_allclose(ends[:, 0], (20, 21), rtol=0, atol=0.05)


def test_a_noisy_disc_that_lands_within_a_step_keeps_its_travel_until_then():
    heights = np.linspace(1, 2, 37)
    starts = np.column_stack([np.full(37, 5.0), heights])[:, None]
    ends = after(starts, HALL, fs.NoSlip(), [(8, -4)], radius=0.5, noise=1e-9)
    assert_allclose(ends[:, 0, 0], 5 + 2 * (heights - 0.5), rtol=0, atol=1e-4)


def test_a_command_too_long_to_count_its_steps_is_refused():
    swarm = fs.Swarm([(1, 1), (1, 2)], fs.Box(1e4, 1e4), radius=0.5, tolerance=1e-4)
    with pytest.raises(fs.InputError, match="times the tolerance"):
        swarm.step((0, -1e15))


def test_a_wedged_crystal_does_not_burst_when_a_no_slip_wall_lets_go():
    column, row = np.mgrid[:29, :34].reshape(2, -1)
    starts = 0.5 + np.column_stack([column + 0.5 * (row % 2), row * 0.75**0.5])
    swarm = fs.Swarm(starts, fs.Box(30, 30), fs.NoSlip(), 0.5, noise=0.2, heading_spread=1.0)
    swarm.run(np.random.default_rng(0).normal(0, 3, (3, 2)))
    assert swarm.overlap <= 0.03
