"""Mazes as shapes: their geometry against shapely, pictures and grids, layouts and bad input."""

import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from PIL import Image

import fastswarm as fs
from fastswarm.plots import new_figure, plot_swarm
from tests.engine.cases import free_space, random_maze, regular, turned

ROOM = fs.Maze(fs.Box(10, 8), [fs.Circle(1, (3, 4)), [(6, -1), (7, -1), (7, 5), (6, 5)]])
GRID = np.array([[1, 1, 1, 1, 1], [1, 0, 0, 1, 1], [1, 0, 0, 1, 1], [1, 1, 1, 1, 1], [1] * 5])


@given(st.integers(0, 10**6))
def test_geometry_agrees_with_shapely(seed):
    maze = random_maze(seed)
    free, points = free_space(maze), np.random.default_rng(seed).uniform(-1, 11, (200, 2))
    sides = np.where(shapely.contains_xy(free, *points.T), 1, -1)
    wanted = sides * shapely.distance(free.boundary, shapely.points(points))
    # shapely's circles are polygons, which close the hair's gap beside a tangent wall.
    assert np.median(np.abs(maze.clearance(points) - wanted)) < 1e-4
    assert_allclose(maze.clearance(points)[sides > 0], wanted[sides > 0], atol=1e-4)
    assert maze.area == pytest.approx(free.area, abs=2e-3)
    assert_allclose(maze.center, free.centroid.coords[0], atol=1e-3)


def test_round_walls_are_exact():
    bitten = fs.Maze(fs.Circle(1, (5, 5)), [fs.Circle(1, (6, 5))] * 2)
    assert bitten.area == pytest.approx(math.pi / 3 + math.sqrt(3) / 2, rel=1e-14)
    assert_allclose(bitten.clearance([(4.7, 5), (4.1, 5), (5.25, 5)]), [0.3, 0.1, -0.25])


def test_a_maze_is_a_value():
    again = pickle.loads(pickle.dumps(ROOM))
    assert again == ROOM
    assert hash(again) == hash(ROOM)
    assert fs.Maze(fs.Box(10, 8)) != ROOM
    assert fs.Circle(1) == fs.Circle(1, (0, 0)) != fs.Circle(1, (0, 1))


def test_shapely_pieces_and_holes_are_all_kept():
    ring = shapely.box(0, 0, 9, 9) - shapely.box(2, 2, 7, 7)
    assert len(fs.Maze(ring).obstacles) == 1
    maze = fs.Maze(ring | shapely.box(4, 4, 5, 5))
    assert maze.area == pytest.approx(57)
    assert_allclose(maze.clearance([(1, 1), (3, 4.5), (4.5, 4.5)]), [1, -1, 0.5])


@pytest.mark.parametrize("arena", [ROOM, fs.Box(2, 1), fs.Circle(1, (3, 3)), regular(5)])
def test_arenas_are_drawn(arena):
    path = ElementTree.fromstring(arena._repr_svg_())[1].get("d")
    assert path.count("Z") == (2 if arena is ROOM else 1)
    ax, radii = new_figure(3, 3).subplots(), [0.1, 0.2]
    plot_swarm(ax, fs.layouts.uniform(2, arena, radius=radii), arena, radius=radii)
    assert_allclose(ax.collections[0].get_widths(), [0.2, 0.4])
    assert_allclose(np.mean([ax.get_xlim(), ax.get_ylim()], axis=1), arena.bounds.mean(axis=0))


def test_a_ring_may_close_to_rounding():
    for sides in (3, 4, 17):
        angles = np.linspace(0, math.tau, sides + 1) + 0.1
        ring = 10 * np.column_stack([np.cos(angles), np.sin(angles)])
        assert len(fs.Polygon(ring).vertices) == len(fs.Maze(ring).outline) == sides


def test_settled_follows_a_circles_centre():
    plain, moved = (fs.settled(fs.Circle(2, at), 0.4, 3.0) for at in [(0, 0), (5, -1)])
    assert_allclose(moved.mean, plain.mean + np.array([5, -1]))
    assert_allclose(moved.region, plain.region + np.array([5, -1]))
    assert_allclose(moved.cov, plain.cov)


@pytest.mark.parametrize("slope", [0.05, 0.3, 0.7, 1.0])
def test_a_slanted_picture_gives_a_straight_wall(slope):
    y, x = np.mgrid[200:0:-1, :120] + np.array([-0.5, 0.5])[:, None, None]
    maze = fs.Maze.from_image(y > 20.2 + slope * x, pixel=0.5)
    along = np.linspace(5, 115, 200)
    assert np.abs(maze.clearance(0.5 * np.column_stack([along, 20.2 + slope * along]))).max() < 0.3
    assert len(maze.outline) <= 8


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.4, 1.0]))
def test_tracing_keeps_its_tolerance(seed, tolerance):
    free = np.random.default_rng(seed).random((9, 12)) > 0.3
    rows, columns = np.nonzero(free[::-1])
    pixels = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))
    walls = free_space(fs.Maze.from_image(free, tolerance=tolerance)).boundary
    assert pixels.boundary.buffer(tolerance + 0.75).covers(walls)


def test_every_form_of_a_grid_gives_one_maze(tmp_path):
    wanted = fs.Maze.from_image(GRID)
    assert wanted.area == 21
    assert wanted.clearance([2, 3]) == -1
    np.save(tmp_path / "a.npy", GRID)
    np.savetxt(tmp_path / "b.txt", GRID, header="a maze")
    np.savetxt(tmp_path / "c.csv", GRID, "%d", ";", encoding="utf-16")
    np.savetxt(tmp_path / "d.txt", GRID, "%d", "")
    np.savetxt(tmp_path / "e.txt", np.where(GRID, ".", "#"), "%s", "")
    Image.fromarray(np.uint8(255 * GRID)).convert("P").save(tmp_path / "f.png")
    Image.fromarray(np.uint16(60000 * GRID)).save(tmp_path / "g.tif")
    Image.fromarray(np.uint8(np.dstack([0 * GRID] * 3 + [255 - 255 * GRID]))).save(
        tmp_path / "h.png"
    )
    for source in [*tmp_path.iterdir(), GRID > 0, GRID.tolist(), GRID * 0.9]:
        assert fs.Maze.from_image(source) == wanted, source
    assert fs.Maze.from_image(1 - GRID, invert=True) == wanted


@pytest.mark.parametrize("row", ["#N/A,1,1", "1,,1,1", "1,2,1", "1,1"])
def test_a_damaged_grid_names_its_line(tmp_path, row):
    (tmp_path / "grid.csv").write_text(f"sep=,\n1,1,1\n{row}\n")
    with pytest.raises(fs.InputError, match="line 3"):
        fs.Maze.from_image(tmp_path / "grid.csv")


@pytest.mark.parametrize("layout", ["grid", "uniform", "gaussian", "scattered"])
def test_layouts_keep_each_radius_clear(layout):
    radii = np.random.default_rng(0).uniform(0.02, 0.35, (3, 40))
    own = {"gaussian": {"cov": 9 * np.eye(2)}, "grid": {"jitter": 1}}.get(layout, {})
    make = getattr(fs.layouts, layout)
    points = make(40, ROOM, radius=radii, replicas=3, **own)
    assert (ROOM.clearance(points) >= radii).all()
    assert np.array_equal(points[2], make(40, ROOM, radius=radii[2], first_replica=2, **own))
    if layout in ("grid", "scattered"):
        i, j = np.triu_indices(40, 1)
        assert (
            np.linalg.norm(points[:, i] - points[:, j], axis=2) >= radii[:, i] + radii[:, j]
        ).all()


@pytest.mark.parametrize("kind", [fs.Polygon, fs.Maze])
def test_a_thin_slanted_channel_is_filled_evenly(kind):
    channel = kind(turned(fs.Box(1000, 1.4).vertices, math.pi / 4))
    along, across = turned(fs.layouts.scattered(300, channel, radius=0.5), -math.pi / 4).T
    assert along.mean() == pytest.approx(500, abs=50)
    assert 0.5 <= across.min() < 0.52
    assert 0.88 < across.max() <= 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.Maze([(0, 0), (2, 2), (2, 0), (0, 2)]), r"outline crosses .* at \(1, 1\)"),
        (lambda: fs.Maze(fs.Box(2, 2), [fs.Box(1, 1), [(0, 0), (1, 1)]]), "obstacle 1 needs"),
        (lambda: fs.Maze(fs.Box(1, 1), fs.Circle(1)), "must be a list"),
        (lambda: fs.Maze(fs.Box(1, 1), [fs.Circle(2)]), "no free space"),
        (lambda: fs.Maze(np.arange(400_002).reshape(-1, 2)), "at most 200,000 edges"),
        (lambda: fs.Maze(shapely.LineString([(0, 0), (1, 1)])), "not a LineString"),
        (lambda: fs.Maze.from_image(np.zeros((3, 3))), "no free space"),
        (lambda: fs.Maze.from_image(np.broadcast_to(True, (6000, 6000))), "6,000 by 6,000"),
        (lambda: fs.Maze.from_image("missing.png"), "cannot read missing.png"),
        (
            lambda: fs.Swarm([(1, 1), (6.5, 2)], ROOM),
            r"particle 1 at \(6.5, 2\) is inside obstacle 1",
        ),
        (lambda: fs.Swarm([(1.9, 4)], ROOM, radius=0.2), "reaches into obstacle 0"),
        (lambda: fs.Swarm([(-1, 4)], ROOM), "is outside"),
        (lambda: fs.Swarm([(1, 1)], ROOM, [fs.NoSlip()] * 2), "outline, then each obstacle"),
        (lambda: fs.settled(ROOM, 0, 1), "needs a convex arena"),
        (lambda: fs.layouts.uniform(2, ROOM, radius=[0.01, 0.3]), "at most 20 times"),
        (lambda: fs.layouts.uniform(2, ROOM, radius=[0.1] * 3), r"shape \(2,\)"),
        (lambda: fs.layouts.uniform(2, ROOM, radius=3.5), "does not fit"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
