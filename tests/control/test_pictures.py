import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import fastswarm as fs
from fastswarm.plots import animate, plot_moments, plot_swarm

BOX = fs.Box(20, 10)
GOAL = np.array([[6.0, 3.0], [3.0, 4.0]])
# One disc crosses the box from left to right.
CROSSING = np.linspace([[2.0, 3.0]], [[18.0, 3.0]], 9)

SCENARIO = """
version = 1
arena = { width = 37.0, height = 21.0 }
walls = { model = "boundary-layer", thickness = 1.7 }
swarm = { n = 36 }
start = { pitch = 2.0, jitter = 1.0 }
record = { every = 5.0, positions = 1 }
[control]
method = "staged"
max_time = 200.0
speed = 3.5
goal = { var_x = 6.0, var_y = 4.0, cov_xy = 2.0 }
"""


def frames_of(path):
    with Image.open(path) as gif:
        return [gif.seek(k) or np.asarray(gif.convert("RGB"), int) for k in range(gif.n_frames)]


def where(frame, color):
    """Rows and columns of the pixels that have about this colour."""
    return np.nonzero(np.abs(frame - 255 * np.array(matplotlib.colors.to_rgb(color))).max(2) < 40)


def test_ellipses_lie_two_standard_deviations_out():
    points = np.random.default_rng(0).normal(size=(50, 2)) @ [[1, -0.5], [0, 1]] + [10, 5]
    ax = Figure().subplots()
    plot_swarm(ax, points, BOX, goal_cov=GOAL)
    drawn = {patch.get_label(): patch for patch in ax.patches}
    angles = np.linspace(0, 6, 7)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for label, cov in (("swarm", np.cov(points.T, bias=True)), ("goal", GOAL)):
        outline = drawn[label].get_patch_transform().transform(circle) - points.mean(axis=0)
        assert np.allclose((outline @ np.linalg.inv(cov) * outline).sum(axis=1), 4)


def test_moments_are_drawn_as_medians_beside_their_goals():
    points = np.random.default_rng(0).normal(size=(4, 3, 20, 2))
    ax = Figure().subplots()
    plot_moments(
        ax, [0, 1, 2, 3], fs.moments(points), goal_cov=[(0, GOAL), (2, 2 * GOAL), (9, GOAL)]
    )
    assert np.allclose(ax.lines[1].get_ydata(), np.median(points[..., 1].var(axis=2), axis=1))
    values, edges, _ = ax.patches[2].get_data()
    assert values.tolist() == [3, 6, 3]
    assert edges.tolist() == [0, 2, 3, 3]
    with pytest.raises(fs.InputError, match="3 times need"):
        plot_moments(ax, [0, 1, 2], fs.moments(points))


def test_a_gif_shows_each_disc_where_it_is(tmp_path):
    assert animate(CROSSING, tmp_path / "a.gif", BOX, radius=1, size=208, max_frames=5) == 5
    frames = frames_of(tmp_path / "a.gif")
    # 10 pixels a unit, with a margin of 0.4 units.
    for frame, x in zip(frames, [2, 6, 10, 14, 18], strict=True):
        rows, columns = where(frame, "tab:blue")
        assert (columns.min() + columns.max()) / 2 == pytest.approx(10 * x + 4, abs=1.5)
        assert len(frame) - (rows.min() + rows.max()) / 2 == pytest.approx(34, abs=1.5)
        assert np.ptp(columns) == pytest.approx(19, abs=2)


def test_a_gif_keeps_its_colours_from_frame_to_frame(tmp_path):
    cloud = np.random.default_rng(0).normal(size=(12, 40, 2)).clip(-3, 3) + BOX.center
    animate(cloud, tmp_path / "a.gif", BOX, radius=0.2, goal_cov=GOAL / 2, size=300)
    walls = np.array(frames_of(tmp_path / "a.gif"))[:, 30:, :20]
    assert walls.min() < 150
    assert (walls == walls[0, ..., :1]).all()  # grey, and the same in each


@pytest.mark.parametrize("fps", [0.7, 24, 30, 40, 50])
def test_a_gif_plays_at_the_rate_asked_for(fps, tmp_path):
    animate(CROSSING, tmp_path / "a.gif", BOX, fps=fps, size=100)
    with Image.open(tmp_path / "a.gif") as gif:
        delays = [gif.seek(k) or gif.info["duration"] for k in range(8)]
    np.testing.assert_allclose(np.cumsum(delays), 1000 * np.arange(1, 9) / fps, atol=5.001)
    assert min(delays) >= 20  # browsers slow a shorter one to 100 ms


def test_each_disc_keeps_its_own_radius_when_another_is_missing(tmp_path):
    positions = [[[5, 5], [15, 5]], [[np.nan, np.nan], [15, 5]], [[5, 5], [np.nan, np.nan]]]
    animate(positions, tmp_path / "a.gif", BOX, radius=[1, 3], size=208)
    heights = [np.ptp(where(frame, "tab:blue")[0]) for frame in frames_of(tmp_path / "a.gif")]
    assert heights == pytest.approx([59, 59, 19], abs=2)


def test_a_gif_shows_a_maze(tmp_path):
    maze = fs.Maze(BOX, obstacles=[[(8, 5), (12, 5), (12, 9), (8, 9)]])
    animate(CROSSING[:2], tmp_path / "a.gif", maze, radius=1, size=208)
    for frame in frames_of(tmp_path / "a.gif"):
        assert frame[-74, [54, 104]].tolist() == [[255] * 3, [217] * 3]


def test_a_missing_particle_is_left_out_of_its_frame(tmp_path):
    positions = np.ma.masked_array(CROSSING[:3], [[[0, 0]], [[1, 1]], [[0, 0]]])
    animate(positions, tmp_path / "a.gif", radius=1)
    seen = [len(where(frame, "tab:blue")[0]) > 0 for frame in frames_of(tmp_path / "a.gif")]
    assert seen == [True, False, True]


@pytest.mark.skipif(shutil.which("ffmpeg") is None, reason="needs ffmpeg")
def test_an_mp4_decodes_to_every_frame(tmp_path):
    path = tmp_path / "-a: b.mp4"
    animate(CROSSING, path, BOX, radius=1, size=301)
    command = ["ffmpeg", "-i", f"file:{path}", str(tmp_path / "%d.png")]
    subprocess.run(command, check=True, capture_output=True)
    assert len(list(tmp_path.glob("*.png"))) == len(CROSSING)
    (last,) = frames_of(tmp_path / "9.png")
    assert where(last, "tab:blue")[1].mean() == pytest.approx(300 * 18.4 / 20.8, abs=3)


@pytest.mark.parametrize(("ffmpeg", "reason"), [("missing", "needs ffmpeg"), ("false", "failed")])
def test_a_missing_or_failing_ffmpeg_leaves_the_old_file(ffmpeg, reason, tmp_path):
    path = tmp_path / "a.mp4"
    path.write_text("old")
    with (
        matplotlib.rc_context({"animation.ffmpeg_path": ffmpeg}),
        pytest.raises(fs.FastswarmError, match=reason),
    ):
        animate(CROSSING, path, BOX)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"path": "a.avi"}, "must end in .gif or .mp4"),
        ({"path": "nowhere/a.gif"}, "does not exist"),
        ({"positions": CROSSING[0]}, r"\(frames, n, 2\)"),
        ({"positions": CROSSING * np.nan}, "finite"),
        ({"times": [0, 1]}, "times must have shape"),
        ({"radius": [1, 2]}, "radi"),
        ({"fps": 1000}, "fps must lie"),
        ({"positions": np.ones((400, 1, 2)), "size": 4000}, "too many for a GIF"),
    ],
)
def test_bad_animations_are_refused(options, reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fs.InputError, match=reason):
        animate(**{"positions": CROSSING, "path": "a.gif", **options})
    assert not list(tmp_path.iterdir())


def test_the_command_animates_a_study_until_it_stops(cli, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    results = fs.run_study(tmp_path / "s.toml", tmp_path / "s.h5", progress=False)
    cli("animate", "s.h5", "-o", "s.gif")
    frames = frames_of(tmp_path / "s.gif")
    assert len(frames) == np.ceil(results["time_to_goal"].values.item() / 5) + 1
    assert len(where(frames[0], "tab:green")[0]) > 50
    done = cli("animate", "s.h5", "-o", "s.gif", "--point", 1, code=1)
    assert "--point must be at most 0" in done.stderr
