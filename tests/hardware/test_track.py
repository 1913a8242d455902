import sys

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

import fastswarm as fs
from fastswarm.cli import main
from fastswarm.hardware._learn import learn
from fastswarm.hardware._tracker import View
from tests.hardware.render import CORNERS, packed, write_video
from tests.hardware.scenes import scene

PIXELS = np.array([[30, 25], [70, 90], [105, 40]])  # column and row, in a 200 by 120 image
POSITIONS = PIXELS * (1, -1) + (0, 120)


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    """Run the command in this process, which saves starting one for each case."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fastswarm.cli._track.plain_warnings", lambda: None)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["fastswarm", "track", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        said = "".join(capsys.readouterr())
        assert ending.value.code == code, said
        return said

    return run


def drawing(paint, table=(200, 200, 200), pixels=PIXELS):
    image = np.full((120, 200, 3), table, np.uint8)
    for centre in pixels:
        cv2.circle(image, centre.tolist(), 9, paint, -1)
    return image


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


@pytest.mark.parametrize(
    ("paint", "ground"), [((80, 180, 140), 200), ((190, 245, 220), 200), (70, 160), (220, 30)]
)
@pytest.mark.parametrize("options", [(), ("--robot", 73, 86)])
def test_three_robots_beside_an_object_of_their_colour(track, paint, ground, options):
    grey = isinstance(paint, int)
    image = drawing((paint,) * 3 if grey else paint, (ground,) * 3)
    image[20:90, 130:190] = paint
    cv2.imwrite("a.png", image[..., 0] if grey else image)
    assert "Found 3 robots" in track("a.png", *options)
    np.testing.assert_allclose(table("a-positions.csv")[:, 2:], POSITIONS, atol=0.3)


def test_pointing_picks_one_colour_among_more_of_another(track):
    image = drawing((200, 60, 30))
    cv2.circle(image, (160, 60), 13, (30, 30, 200), -1)
    cv2.imwrite("a.png", image)
    track("a.png", "--robot", 158, 63)
    np.testing.assert_allclose(table("a-positions.csv")[:, 2:], [[160, 60]], atol=0.3)


@pytest.mark.parametrize("kind", ["topped", "dark"])
def test_pointing_into_a_crowd_means_a_robot_and_not_the_crowd(kind):
    crowd = scene(5, kind, "hexagonal", radius=6)
    look, radius = learn(crowd.image, View.whole(crowd.image), robot=tuple(crowd.centres[44]))
    assert 0.6 < radius / crowd.radius < 1.1
    assert (look.shade == "dark") == (kind == "dark")


def test_a_stack_of_12_bit_pictures(track):
    pages = [drawing((200,) * 3, (20,) * 3, PIXELS[:n])[..., 0] * np.uint16(16) for n in (3, 0, 2)]
    cv2.imwritemulti("a.tif", pages)
    assert "the 1 with none have no rows" in track("a.tif", "--shade", "light", "--radius", 9)
    assert table("a-positions.csv")[:, 0].tolist() == [0, 0, 0, 2, 2]
    picture = cv2.imread("a-positions.png")
    rings = (picture[..., 2] > 150) & (picture[..., 0] < 80)
    first, second = (half[40:-12, 12:-12].sum() for half in np.split(rings, 2))
    assert first > 500
    assert second == 0  # the frame least like the first


def test_a_video_in_metres_opens_as_positions(track, tmp_path):
    frames = [packed(3, 4, at=(0.2 + 0.1 * i, 0.7)) for i in range(3)]
    write_video("run.avi", frames, rate=20)
    (tmp_path / "rig.toml").write_text(
        "version = 1\nactive_low = true\npins = {E = 7}\n"
        f"camera = {{corners = {CORNERS.tolist()}, hue = [300, 350]}}"
    )
    track("run.avi", "--rig", "rig.toml", "--every", 2, "-o", "t.csv", "--no-plot")
    assert np.unique(table("t.csv")[:, :2], axis=0).tolist() == [[0, 0], [2, 0.1]]
    for found, truth in zip(fs.read_positions("t.csv"), frames[::2], strict=True):
        assert KDTree(found).query(truth)[0].max() < 0.002


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.png", "cannot read"),
        ("empty.png", "no frame"),
        ("blank.png", "nothing round"),
        ("a.png --robot 200 5", "outside this 200 by 120 image"),
        ("a.png --robot 170 100", "nothing round at column 170"),
        ("a.png --hue 200 260 --radius 9", "found no robots"),
        ("a.png --hue 0 60 --shade dark", "either"),
        ("a.png --radius 0.015", "radii long"),
        ("a.png -o a.csv", "one of the inputs"),
        ("a.png -o a.xlsx", "must end in .csv"),
    ],
)
def test_mistakes_write_nothing(track, tmp_path, arguments, message):
    cv2.imwrite("a.png", drawing((80, 180, 140)))
    cv2.imwrite("blank.png", drawing(0, pixels=[]))
    (tmp_path / "empty.png").touch()
    assert message in track(*arguments.split(), code=1)
    assert len(list(tmp_path.iterdir())) == 3
