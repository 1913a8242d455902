"""Each mistake gets an error that names its cause, and changes nothing."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import fastswarm as fs
from tests.engine.cases import ARENAS, after

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BOX, NAN, INF = fs.Box(10, 8), math.nan, math.inf
PAIR = [(2.0, 2.0), (5.0, 5.0)]
SIDES = dict.fromkeys(["bottom", "right", "top"], fs.NoSlip())
STAR = [(math.cos(0.8 * math.pi * k), math.sin(0.8 * math.pi * k)) for k in range(5)]
FAR_AWAY = fs.Polygon(BOX.vertices + 1e6)
kinds = pytest.mark.parametrize("radius", [0.0, 0.5], ids=["points", "discs"])


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (fs.Box, (0, 1), "width must be positive"),
        (fs.Box, (1, NAN), "height must be finite, not NaN"),
        (fs.Box, ("1", 1), "width must be a number"),
        (fs.Box, (10**400, 1), "too large"),
        (fs.Box, (1, 1e-300), "use another unit"),
        (fs.Circle, (-1,), "radius must be positive"),
        (fs.Circle, (1e200,), "use another unit"),
        (fs.Polygon, ([(0, 0), (2, 0), (1, 0.5), (1, 2)],), "concave at vertex 2"),
        (fs.Polygon, ([(0, 0), (1, 1), (1, 0), (0, 1)],), "edges cross"),
        (fs.Polygon, (STAR,), "edges cross"),
        (fs.Polygon, ([(0, 0), (1, 0), (2, 0), (1, 1)],), "vertex 1 is in line"),
        (fs.Polygon, ([(0, 0), (1, 0), (1, 0), (1, 1)],), "repeats vertex 1"),
        (fs.Polygon, ([(0, 0), (1, 0)],), "at least 3"),
        (fs.Polygon, (np.arange(4000).reshape(-1, 2),), "at most 1,024"),
        (fs.Polygon, ([(0, 0), (1, 0), (1, NAN)],), r"vertices\[2, 1\] is NaN"),
        (fs.Polygon, ([(-1e308, 0), (1e308, 0), (0, 1)],), "size must be finite"),
        (fs.Polygon, (np.eye(3),), r"shape \(m, 2\)"),
        (fs.Coulomb, (-0.1,), "friction mu must not be negative"),
        (fs.Coulomb, (NAN,), "NaN"),
        (fs.BoundaryLayer, (0,), "thickness must be positive"),
        (fs.BoundaryLayer, (1, 1.5), "slip must lie between 0 and 1"),
        (fs.BoundaryLayer, (1, 0, "linar"), "Did you mean 'linear'"),
    ],
)
def test_bad_arenas_and_walls(kind, arguments, message):
    with pytest.raises(fs.InputError, match=message):
        kind(*arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"positions": [(1, 1), (NAN, 1)]}, r"positions\[1, 0\] is NaN"),
        ({"positions": [(1, INF)]}, "infinite"),
        ({"positions": [1, 1]}, r"shape \(n, 2\) or \(replicas, n, 2\)"),
        ({"positions": np.ones((2, 5))}, r"not \(2, 5\)"),
        ({"positions": np.ones((0, 2))}, "at least one particle"),
        ({"positions": [(1, 1), (2,)]}, "rectangular"),
        ({"positions": [("1", "1")]}, "real numbers"),
        ({"positions": np.ma.masked_equal(PAIR, 5)}, "masked"),
        ({"positions": np.broadcast_to(1.0, (10**6, 10**6, 2))}, "GB of memory"),
        ({"positions": [PAIR, [(1, 1), (11, 1)]]}, r"particle 1 of replica 1 at \(11, 1\) is outs"),
        ({"positions": [(1e300, 1)], "dtype": np.float32}, "is outside"),
        ({"positions": [(0.8, 0.8)], "arena": fs.Circle(1)}, "is outside"),
        ({"positions": [(1.2, 0.9)], "arena": ARENAS["polygon"]}, "is outside"),
        ({"positions": [(0.2, 4)], "radius": 0.5}, "with radius 0.5 reaches outside"),
        ({"positions": [*PAIR, PAIR[0]], "radius": 0.5}, "discs 0 and 2 are on top of each other"),
        ({"positions": np.ones((200, 2)), "radius": 0.5}, "200 discs of radius 0.5 do not fit"),
        ({"positions": [(5, 4)], "radius": 4.5}, "does not fit"),
        ({"radius": 1e200}, "do not fit"),
        ({"radius": 1e-300}, "too small to collide"),
        ({"radius": -1}, "radius must not be negative"),
        ({"arena": (10, 8)}, "arena must be a Box"),
        ({"arena": fs.Box(1, 1e-14), "positions": [(0, 0)]}, "lost in the rounding of float64"),
        ({"arena": FAR_AWAY, "positions": [FAR_AWAY.center], "dtype": "f4"}, "use float64"),
        ({"wall": 0.6}, r"wall must be Coulomb\(mu\)"),
        ({"wall": fs.NoSlip}, r"NoSlip\(\)"),
        ({"wall": [fs.NoSlip()] * 3}, "3 wall laws.*has 4"),
        ({"wall": SIDES}, "no wall law was given for: left"),
        ({"wall": SIDES | {"lefft": fs.NoSlip()}}, "Did you mean 'left'"),
        ({"wall": SIDES, "arena": fs.Circle(9)}, "only a Box has named walls"),
        ({"wall": fs.BoundaryLayer(1e-9)}, "under a millionth"),
        ({"noise": -1}, "noise must not be negative"),
        ({"noise": 1e200}, "noise must be at most"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"first_replica": 2**32}, "first_replica must be at most"),
        ({"dtype": int}, "float64 or float32"),
        ({"dtype": "single precision"}, "float64 or float32"),
        ({"collisions": "no"}, "True or False"),
        ({"tolerance": 0.5}, "tolerance must lie between"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"speed_factor": [1, 1, 1]}, r"speed_factor must be a number or have shape \(2,\)"),
        ({"speed_factor": -1}, "speed_factor must not be negative"),
        ({"speed_factor": 1e300, "dtype": np.float32}, "speed_factor must be at most"),
        ({"heading_bias": [0, NAN]}, r"heading_bias\[1\] is NaN"),
        ({"heading_spread": 1e308}, "heading_spread must be at most"),
        ({"speed_spread": -1}, "speed_spread must not be negative"),
    ],
)
def test_bad_swarms(changes, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Swarm(**{"positions": PAIR, "arena": BOX} | changes)


BAD_CALLS = {
    r"u\[1\] is NaN": lambda s: s.step((1, NAN)),
    r"u\[1, 0\] is infinite": lambda s: s.step([(0, 0), (INF, 0)]),
    r"u must have shape \(2,\) or \(2, 2\)": lambda s: s.step(np.ones((3, 2))),
    "dt must not be negative": lambda s: s.step((1, 0), -1.0),
    "dt must be finite": lambda s: s.step((1, 0), NAN),
    "at most 1e\\+12 times": lambda s: s.step((1e200, 0), 1e200),
    "speeds and times must be at most": lambda s: s.step((1e200, 0), 1e-200),
    "use another unit": lambda s: s.run([(1e-200, 0)], 1e200),
    "more than 1e\\+09 draws": lambda s: s.step((0, 0), 1e12),
    r"inputs\[2, 0\] is NaN": lambda s: s.run([(1, 0), (0, 1), (NAN, 0)]),
    "inputs has masked values": lambda s: s.run(np.ma.masked_equal([(1, 0)], 0)),
    r"inputs must have shape \(k, 2\) or \(k, 2, 2\)": lambda s: s.run((1, 0)),
    r"dt must be a number or have shape \(2,\)": lambda s: s.run(PAIR, [1, 1, 1]),
    "dt must not be negative, but is -2": lambda s: s.run(PAIR, [1, -2]),
    "every must be positive": lambda s: s.run(PAIR, every=0),
    "the limit is 1e8": lambda s: s.run(PAIR, every=1e-12),
    "record needs every": lambda s: s.run(PAIR, record="positions"),
    "Did you mean 'positions'": lambda s: s.run(PAIR, every=1, record="position"),
    "must keep the shape": lambda s: setattr(s, "positions", PAIR),
    "is outside": lambda s: setattr(s, "positions", -s.positions),
}


@kinds
@pytest.mark.parametrize("message", BAD_CALLS)
def test_a_bad_call_leaves_the_swarm_as_it_was(radius, message):
    swarm = fs.Swarm([PAIR, PAIR], BOX, radius=radius, noise=0.1)
    twin = swarm.copy()
    with pytest.raises(fs.InputError, match=message):
        BAD_CALLS[message](swarm)
    for each in (swarm, twin):
        each.step((1, 1))
    assert_array_equal(swarm.positions, twin.positions)
    assert swarm.time == 1


def test_a_recording_too_large_for_memory_is_refused():
    with pytest.raises(fs.InputError, match=r"10,000,001 samples needs 16,001.0 GB"):
        fs.Swarm(np.ones((10**5, 2)), BOX).run([(1, 0)], every=1e-7, record="positions")


@kinds
@pytest.mark.parametrize(
    "disguise",
    [
        np.copy,
        np.asfortranarray,
        lambda a: a.astype(np.int32),
        lambda a: a.astype(">f4"),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: np.broadcast_to(a, a.shape),
    ],
    ids=["plain", "fortran", "integer", "big-endian", "strided", "read-only"],
)
def test_any_array_works_and_is_left_alone(radius, disguise):
    plain = np.array(PAIR), np.array([(1.0, -3.0), (-2.0, 0.0)]), np.array([1.0, 2.0])
    given, ends = [disguise(array) for array in plain], []
    for starts, inputs, dt in ([array.tolist() for array in plain], given):
        swarm = fs.Swarm(starts, BOX, fs.Coulomb(0.1), radius)
        swarm.run(inputs, dt)
        swarm.step(inputs[0], dt[0])
        ends.append(swarm.positions)
    assert_array_equal(*ends)
    for array, original in zip(given, plain, strict=True):
        assert_array_equal(array, original)


@pytest.mark.parametrize("arena", ARENAS.values(), ids=ARENAS)
def test_positions_rounded_through_a_wall_are_put_back(arena):
    on_walls = after(fs.layouts.uniform(100, arena), arena, fs.NoSlip(), (5, 3))
    beyond = (arena.center + (on_walls - arena.center) * (1 + 2e-7)).astype(np.float32)
    placed = fs.Swarm(beyond, arena).positions
    assert_allclose(arena.clearance(placed), 0, atol=1e-12)
    assert_allclose(placed, on_walls, rtol=0, atol=1e-6)


def test_measured_discs_that_overlap_slightly_are_eased_apart():
    x, y = np.meshgrid(np.arange(6), np.arange(6))
    measured = np.column_stack([x.ravel(), y.ravel()]) + np.array([2, 0.5])
    measured += np.random.default_rng(0).uniform(-0.04, 0.04, (36, 2))
    assert pdist(measured).min() < 0.95
    swarm = fs.Swarm(measured, BOX, radius=0.5)
    assert pdist(swarm.positions).min() >= 0.99 - 1e-6
    assert BOX.clearance(swarm.positions).min() >= 0.5 - 1e-9
    assert_allclose(swarm.positions, measured, rtol=0, atol=0.2)


def test_discs_that_cannot_be_eased_apart_are_refused():
    row = [(0.5 + 0.9 * k, 0.5) for k in range(4)]
    with pytest.raises(fs.InputError, match="do not fit as placed"):
        fs.Swarm(row, fs.Box(3.7, 1), radius=0.5)
