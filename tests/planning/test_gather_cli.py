import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from fastswarm.planning import Route, plan_gather
from fastswarm.plots._route import plot_route
from tests.planning.test_gather import FOUR, replay

FREE = np.array([[1, 1, 1, 1], [1, 0, 0, 1], [1, 0, 1, 1]], bool)


def test_a_picture_gives_a_route_and_its_drawing(cli, tmp_path):
    Image.fromarray(FREE).save(tmp_path / "maze.png")
    (tmp_path / "starts.csv").write_text("x,y\n0,0\n3,2\n")
    options = "--goal", 2, 0, "--starts", "starts.csv", "--directions", 4, "--effort", 0.1
    done = cli("plan", "gather", "maze.png", *options)
    moves = replay(Route.load(tmp_path / "route.json"), FREE, (2, 0), 0, [(0, 0), (3, 2)], FOUR)
    assert f"moves:     {moves}" in done.stdout
    assert np.ptp(np.asarray(Image.open(tmp_path / "route.png"))) > 0


def test_a_goal_in_a_wall_writes_nothing(cli, tmp_path):
    np.savetxt(tmp_path / "maze.txt", FREE, "%d")
    assert "inside a wall" in cli("plan", "gather", "maze.txt", "--goal", 1, 0, code=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["maze.txt"]


def test_the_plot_shows_where_the_particles_are():
    route = plan_gather(FREE, (2, 0), effort=0)
    first, last = Figure().subplots(2)
    plot_route(first, route, 0)
    plot_route(last, route, len(route.moves))
    assert len(first.collections[0].get_offsets()) == FREE.sum()
    assert last.collections[0].get_offsets().tolist() == [[2, 0]]
