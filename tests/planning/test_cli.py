import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import fastswarm as fs
from fastswarm.cli._plan import _arena, _wall
from fastswarm.plots import plot_plan
from tests.planning.proof import prove, prove_with_friction


def written(folder, done, name="plan"):
    plan = fs.Plan.load(folder / f"{name}.json")
    assert f"length: {plan.length:.6g}" in done.stdout
    (prove if plan.wall == fs.NoSlip() else prove_with_friction)(plan)
    return plan


def test_pair(cli, tmp_path):
    done = cli(
        "plan", "pair", "--starts", 1, 1, 3, 2, "--goals", 3, 2, 1, 1, "--arena", 4, 3,
        "--radius", 0.25, "-o", "swap.json",
    )  # fmt: skip
    assert written(tmp_path, done, "swap").goals.tolist() == [[3, 2], [1, 1]]
    assert np.ptp(np.asarray(Image.open(tmp_path / "swap.png"))) > 0


def test_pair_in_a_circle_with_friction_and_its_animation(cli, tmp_path):
    done = cli(
        "plan", "pair", "--starts", 1, 2, 2, 2.5, "--goals", 2, 2.5, 1, 2, "--circle", 2,
        "--center", 2, 2, "--mu", 2, "--no-plot",
    )  # fmt: skip
    plan = written(tmp_path, done)
    assert (plan.arena, plan.wall) == (fs.Circle(2, (2, 2)), fs.Coulomb(2))
    cli("plan", "animate", "plan.json", "-o", "plan.gif", "--frames", 5, "--size", 100)
    with Image.open(tmp_path / "plan.gif") as animation:
        assert animation.n_frames == 5


def test_flags_for_arenas_and_walls():
    assert _arena((1, 1), None, None, "0,0  2, 0 -1,1") == fs.Polygon([[0, 0], [2, 0], [-1, 1]])
    assert _wall([1, 2, 3]) == [fs.Coulomb(1), fs.Coulomb(2), fs.Coulomb(3)]
    assert _wall(None, 0.1, 0.5, "linear") == fs.BoundaryLayer(0.1, 0.5, "linear")
    for parse, flags, complaint in [
        (_arena, ((2, 1), 1, None, None), "only one of"),
        (_arena, ((1, 1), None, (0, 0), None), "needs --circle"),
        (_arena, ((1, 1), None, None, "0 0 1 0 0 1"), "X,Y with spaces"),
        (_wall, ([1], 0.1), "not both"),
        (_wall, (None, None, 0.5), "need --layer"),
    ]:
        with pytest.raises(fs.InputError, match=complaint):
            parse(*flags)


def test_formation_with_friction_and_a_number_of_robots(cli, tmp_path):
    (tmp_path / "t.txt").write_text("###\n.#.\n.#.\n")
    done = cli("plan", "formation", "t.txt", "--robots", 12, "--mu", 3, "--no-plot")
    plan = written(tmp_path, done)
    assert (len(plan.goals), plan.wall) == (12, fs.Coulomb(3))


def test_formation_from_an_image_that_has_the_pictures_name(cli, tmp_path):
    Image.fromarray(np.eye(3, dtype=bool)).save(tmp_path / "plan.png")
    original = (tmp_path / "plan.png").read_bytes()
    plan = written(tmp_path, cli("plan", "formation", "plan.png", "--invert", "--radius", 2))
    assert (plan.goals - plan.goals.min(axis=0)).round(9).tolist() == [[0, 8], [4, 4], [8, 0]]
    assert (tmp_path / "plan.png").read_bytes() == original
    assert (tmp_path / "plan.plan.png").exists()


def test_formation_from_a_bitmap_in_whole_cells(cli, tmp_path):
    (tmp_path / "t.txt").write_text("###\n.#.\n.#.\n")
    options = "--cell", 1, "--arena", 15, 15, "--method", "drift", "--no-plot"
    plan = written(tmp_path, cli("plan", "formation", "t.txt", *options))
    assert plan.method == "drift"
    assert plan.goals.min(axis=0).tolist() == [6.5, 6.5]
    assert not (tmp_path / "plan.png").exists()


def test_formation_from_tables(cli, tmp_path):
    (tmp_path / "goals.csv").write_text("y,x\n9,3.3\n7.5,4\n")
    (tmp_path / "starts.csv").write_text("x,y\n8,1\n10,1\n")
    options = "--starts", "starts.csv", "--arena", 12, 12, "--no-plot"
    plan = written(tmp_path, cli("plan", "formation", "goals.csv", *options))
    assert plan.goals.tolist() == [[3.3, 9], [4, 7.5]]
    assert sorted(plan.starts.tolist()) == [[8, 1], [10, 1]]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--arena", 4, 4), "is too small"),
        (("--picture", "picture.docx"), "cannot draw"),
        (("-o", "t.txt"), "t.txt"),
    ],
)
def test_an_error_leaves_every_file_as_it_was(options, complaint, cli, tmp_path):
    files = {"t.txt": "###\n.#.\n", "plan.json": "earlier"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert complaint in cli("plan", "formation", "t.txt", *options, code=1).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize("wall", [fs.NoSlip(), fs.Coulomb(2)])
def test_the_paths_drawn_are_those_of_the_engine(wall):
    asked = [[0.1, 0.1], [0.8, 0.6]], [[0.9, 0.9], [0.2, 0.1]], fs.Box(1, 1), 0.1
    plan = fs.plan_pair(*asked, wall=wall)
    ax = Figure().subplots()
    plot_plan(ax, plan)
    swarm = fs.Swarm(plan.starts, plan.arena, wall, radius=0.1)
    positions = swarm.run(plan.moves, every=1, record="positions").positions
    for robot in range(2):
        assert ax.lines[robot].get_xydata()[::64] == pytest.approx(positions[:, robot], abs=1e-7)


def test_a_path_drawn_bends_where_the_robot_starts_to_slide():
    ax = Figure().subplots()
    plot_plan(ax, fs.Plan([[4, -2]], fs.Box(9, 9), [[2, 1]], [[5.5, 0]], wall=fs.Coulomb(0.5)))
    assert ax.lines[0].get_xydata()[[32, 64]] == pytest.approx(np.array([[4, 0], [5.5, 0]]))
