"""Every kind of arena goes through a scenario and comes back from the result."""

import h5py
import numpy as np
import pytest
import xarray

import fastswarm as fs
from fastswarm.arena import Maze
from fastswarm.study import Report
from fastswarm.study._scenario import read_scenario
from tests.study.scenarios import save, small

ELL = [[0, 0], [4, 0], [4, 2], [2, 2], [2, 4], [0, 4]]
NOTCHED = [[0.5, 3], [1.5, 3], [1, 3.2], [1, 3.6]]


def test_a_circle_keeps_its_center(study):
    arena = {"shape": "circle", "radius": 1, "center": [5, -2]}
    point = study(small(arena=arena)).points[0]
    assert point.arena == fs.Circle(1, (5, -2))
    assert np.hypot(*(point.final_positions() - (5, -2)).T).max() <= 1 + 1e-12


def test_each_obstacle_has_its_shape_and_its_law():
    obstacles = [
        {"shape": "circle", "radius": 0.2, "center": [1, 1], "wall": {"model": "no-slip"}},
        {"shape": "box", "width": 1, "height": 0.5, "center": [3, 1]},
        {"shape": "polygon", "vertices": NOTCHED},
    ]
    walls = {"model": "coulomb", "mu": 0.5, "obstacles": {"model": "coulomb", "mu": 2}}
    arena = {"shape": "maze", "vertices": ELL, "obstacles": obstacles}
    (setup,) = read_scenario(small(arena=arena, walls=walls)).setups
    block = [[2.5, 0.75], [3.5, 0.75], [3.5, 1.25], [2.5, 1.25]]
    assert setup.arena == Maze(ELL, [fs.Circle(0.2, (1, 1)), block, NOTCHED])
    assert setup.wall == (fs.Coulomb(0.5), fs.NoSlip(), fs.Coulomb(2), fs.Coulomb(2))


@pytest.mark.filterwarnings("ignore:.*replicas are identical")
def test_a_point_slides_on_a_swept_obstacle(study):
    shelf = {"shape": "box", "width": 3, "height": 1, "center": [2, 1]}
    shelf["wall"] = {"model": "coulomb"}
    results = study(
        small(
            arena={"width": 4, "height": 4, "obstacles": [shelf]},
            swarm=None,
            start={"positions": [[1, 2.5]]},
            inputs={"steps": [{"move": [1.5, -1.5]}]},
            sweep={"arena.obstacles.0.center.1": [1, 1.5], "arena.obstacles.0.wall.mu": [0, 0.5]},
        )
    )
    # It falls by 1 or 0.5 on to the shelf, and then keeps 1 - mu of its speed.
    ends = [point.final_positions()[0] for point in results.points]
    np.testing.assert_allclose(ends, [[2.5, 1.5], [2.25, 1.5], [2.5, 2], [2, 2]], atol=1e-9)
    last = results.points[3]
    assert last.arena == Maze(fs.Box(4, 4), [[[0.5, 1], [3.5, 1], [3.5, 2], [0.5, 2]]])
    assert last.wall == (fs.Coulomb(0.5),) * 2
    with h5py.File(results.path) as file:
        assert len(file["mazes"]) == 2
    with xarray.open_dataset(results.path, engine="h5netcdf") as data:
        assert data.cov_xy.shape[0] == 4
    Report(results).overview().draw_without_rendering()


def test_a_grid_file_is_traced_and_stored(tmp_path):
    grid = np.ones((8, 12), int)
    grid[2:5, 3:6] = 0
    np.savetxt(tmp_path / "grid.txt", grid, "%d")
    post = {"shape": "circle", "radius": 0.5, "center": [4.5, 2], "wall": {"model": "no-slip"}}
    arena = {"shape": "maze", "file": "grid.txt", "pixel": 0.5, "obstacles": [post]}
    results = fs.run_study(save(tmp_path / "s.toml", small(arena=arena)), tmp_path / "out.h5")
    point = results.points[0]
    assert point.arena.area == pytest.approx(6 * 4 - 1.5**2 - np.pi * 0.5**2)
    assert point.wall[-1] == fs.NoSlip()
    assert set(point.wall[:-1]) == {fs.Coulomb(0.5)}
    assert point.arena.clearance(point.final_positions()).min() > -1e-9
    assert list(results.files) == ["grid.txt"]
