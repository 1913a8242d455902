import threading

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

import fastswarm as fs
from fastswarm.hardware import Camera, Tracker, _camera, run_controller
from tests.hardware.clock import PaperLights
from tests.hardware.render import CORNERS, HUE, packed, render, write_video
from tests.hardware.scenes import scene

TABLE = fs.Box(1, 1)
SCENES = {
    "apart": packed(10, 10, 0.04, at=(0.1, 0.1)),
    "hexagonal, in the near corner": packed(10, 10),
    "hexagonal, far away": packed(10, 10, at=(0.7, 0.75)),
    "square": packed(10, 10, hexagonal=False, at=(0.5, 0.6)),
}


def tracker(radius=0.015, hue=HUE, corners=CORNERS, **options):
    return Tracker(corners, TABLE, radius, hue=hue, **options)


def assert_same_points(found, truth, within):
    assert found.shape == np.shape(truth)
    assert KDTree(found).query(truth)[0].max() < within


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize(("radius", "glints"), [(0.015, True), (0.0135, False), (0.0165, False)])
def test_touching_robots_are_told_apart(name, radius, glints):
    image = render(SCENES[name], glints=glints, rng=np.random.default_rng(0))
    assert_same_points(tracker(radius).locate(image), SCENES[name], 0.002)


@pytest.mark.parametrize("kind", ["plain", "topped", "dark", "light"])
def test_scenes_of_any_size_colour_and_crowding(kind):
    crowds = ["loose", "hexagonal", "square"]
    scenes = [scene(seed, kind, crowds[seed % 3]) for seed in range(3)]
    hits, false = np.sum([each.score(each.tracker().locate(each.image)) for each in scenes], axis=0)
    robots = sum(len(each.centres) for each in scenes)
    assert hits >= 0.97 * robots
    assert false < 0.02 * robots


@pytest.mark.parametrize("look", [{"hue": (60, 160)}, {"hue": None, "shade": "dark"}])
def test_an_empty_table_has_no_robots(look):
    assert tracker(**look).locate(render([], rng=np.random.default_rng(0))).shape == (0, 2)


def test_thresholds_that_are_given_are_kept():
    pale = render([[0.5, 0.5]], colour=(215, 185, 240))  # saturation 0.23, value 0.94
    limits = [{}, {"min_saturation": 0.3}, {"min_value": 0.97}]
    assert [len(tracker(**each).locate(pale)) for each in limits] == [1, 0, 0]


def test_y_points_up():
    image = np.full((200, 200, 3), 255, np.uint8)
    cv2.circle(image, (50, 20), 10, (0, 0, 255), -1)  # red, near the top left
    square = [[0, 200], [200, 200], [200, 0], [0, 0]]
    found = tracker(0.05, (340, 20), square).locate(image)
    np.testing.assert_allclose(found, [[0.25, 0.9]], atol=0.003)


def test_other_things_are_not_robots():
    assert tracker().locate(render([[0.5, 0.5]], colour=(60, 200, 60))).shape == (0, 2)
    assert len(tracker().locate(render([[0.5, 0.5]], radius=0.005))) == 0
    assert len(tracker().locate(render([[1.01, 0.5], [-0.1, 0.5]]))) == 0


def test_a_video_file(tmp_path):
    frames = [packed(3, 4, at=(0.2 + 0.1 * i, 0.7))[: 12 - i] for i in range(3)]
    camera = Camera(write_video(tmp_path / "run.avi", frames, rate=20), tracker())
    assert camera.interval == 0.05
    for _ in range(2):
        for found, truth in zip(camera, frames, strict=True):
            assert_same_points(found, truth, 0.002)


class SlowTracker:
    """Is still at its first image when the camera has given its last."""

    def __init__(self):
        self.busy, self.drained, self.seen = threading.Event(), threading.Event(), []

    def images(self):
        yield 0
        assert self.busy.wait(60)
        yield from range(1, 100)
        self.drained.set()

    def locate(self, image):
        self.busy.set()
        assert self.drained.wait(60), "nothing was grabbed meanwhile"
        self.seen.append(image)
        return [[image, 0]]


def live_camera(monkeypatch, slow):
    members = {"is_file": False, "__iter__": lambda _: slow.images()}
    monkeypatch.setattr(_camera, "Video", lambda _: type("Live", (), members)())
    return Camera(0, slow)


def test_a_camera_searches_only_its_newest_image(monkeypatch):
    slow = SlowTracker()
    assert list(live_camera(monkeypatch, slow)) == [[[0, 0]], [[99, 0]]]


def test_a_controller_is_told_when_the_image_was_grabbed(monkeypatch):
    slow, lights, times = SlowTracker(), PaperLights(), []
    lights.now = lambda: 5.0 * len(slow.seen)  # a search takes 5 s

    def controller(positions, time):
        times.append(time)
        return [0, 0]

    run_controller(lights, controller, live_camera(monkeypatch, slow), stale_after=1000)
    assert (slow.seen, times) == ([0, 99], [0, 0])


def test_bad_input(tmp_path):
    (tmp_path / "notes.avi").write_text("not a video")
    for attempt, message in [
        (lambda: tracker(corners=CORNERS[[0, 1, 3, 2]]), "go round the table"),
        (lambda: tracker(hue=(0, 400)), "between 0 and 360"),
        (lambda: tracker(shade="dark"), "either the robots' hue"),
        (lambda: tracker(hue=None, shade="drak"), "Did you mean 'dark'"),
        (lambda: tracker().locate(np.zeros((850, 1110), np.uint8)), "grey image has no hue"),
        (lambda: tracker(min_value=80), "between 0 and 1"),
        (lambda: tracker(radius=1e-6), "radii long"),
        (lambda: tracker().locate(np.zeros((480, 640, 3), np.uint8)), "another resolution"),
        (lambda: tracker().locate(np.zeros((850, 1110))), "uint8"),
        (lambda: Camera(tmp_path / "none.avi", tracker()), "no such file"),
        (lambda: Camera(tmp_path / "notes.avi", tracker()), "not a video"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            attempt()
