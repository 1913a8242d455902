import itertools
import os
import threading

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.hardware import Relay, SimulatedRig, run_controller
from fastswarm.hardware._sources import Lines, newest
from tests.hardware.boards import PINS, FakeBoard, wait_for
from tests.hardware.clock import PaperLights

FRAME = [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]
PATIENT = {"stale_after": 1000}  # on a busy machine, no frame may count as late


def east(positions, time):
    return [0.01, 0]


@pytest.mark.parametrize("u", [[0.008, 0.003], [-0.001, 0.002], [0, -0.01], [0, 0]])
def test_mixing_gives_the_input_on_average(u):
    frames = itertools.repeat(FRAME)
    run = run_controller(PaperLights(), lambda *_: u, frames, max_time=200, **PATIENT)
    np.testing.assert_allclose(run.log.dt @ run.log.inputs, 200 * np.array(u), atol=0.015)
    assert (run.log.inputs * u >= 0).all()
    assert (run.ended, run.reached, run.frames) == ("max_time", False, 800)


def test_a_restless_controller_cannot_wear_out_the_relays():
    rng = np.random.default_rng(0)
    run = run_controller(PaperLights(), lambda *_: rng.normal(size=2), [FRAME] * 400, **PATIENT)
    assert len(run.log.dt) > 50
    assert run.log.dt[1:-2].min() >= 1
    assert run.ended == "source"


def test_frames_with_too_few_robots_are_skipped():
    seen = []

    def controller(positions, time):
        seen.append((len(positions), time))
        return [0.01, 0]

    frames = [FRAME, FRAME[:1], [], [*FRAME[:1], [np.nan, 0]], [*FRAME[:2], [np.nan, 0]]]
    run = run_controller(PaperLights(), controller, frames, min_robots=2, **PATIENT)
    assert seen == [(3, 0), (2, 1)]
    assert (run.frames, run.skipped, run.log.lights) == (2, 3, ("off", "E", "off"))


def test_an_infinite_or_masked_robot_is_left_out():
    frame = np.ma.masked_equal([*FRAME, [np.inf, 0], [0.5, 7]], 7)
    assert run_controller(PaperLights(), east, [frame], **PATIENT).positions.tolist() == FRAME


def test_the_lights_are_off_while_every_frame_is_skipped():
    frames = [FRAME] + [[]] * 10 + [FRAME]
    with pytest.warns(UserWarning, match="lights off.* has 0 of 1 robots") as said:
        log = run_controller(PaperLights(), east, frames, period=10, stale_after=35).log
    assert list(zip(log.times, log.lights, strict=True))[1:] == [
        (0, "E"),
        (35, "off"),
        (100, "E"),
        (110, "off"),
    ]
    assert len(said) == 1


@pytest.mark.parametrize("culprit", ["source", "controller"])
def test_the_lights_go_off_while_something_hangs(culprit, recwarn):
    def hang(who):
        if who == culprit and board.lit:
            wait_for(lambda: not board.lit and any(culprit in str(w.message) for w in recwarn))
            raise EOFError

    def frames():
        while True:
            hang("source")
            yield FRAME

    def controller(positions, time):
        hang("controller")
        return [0.01, 0]

    with FakeBoard() as board, Relay(board.port, PINS, True) as relay:
        with pytest.raises(EOFError):
            run_controller(relay, controller, frames(), period=0.05, stale_after=0.5, hold=100)
        assert board.shown[-1] == "E"


def test_a_failing_controller_ends_dark():
    lights = PaperLights()
    with pytest.raises(fs.InputError, match=r"controller's input.* is NaN"):
        run_controller(lights, lambda _, t: [np.nan if t else 1, 0], [FRAME] * 2, **PATIENT)
    assert [light for _, light in lights.switched] == [None, "E", None]


def test_bad_sources():
    for source, message in [(None, "needs a source"), ("a.avi", "iterable"), (FRAME, "shape")]:
        with pytest.raises(fs.InputError, match=message):
            run_controller(PaperLights(), east, source, **PATIENT)


def test_a_live_source_drops_its_backlog():
    go, done = threading.Event(), threading.Event()

    def source():
        yield 0
        go.wait()
        yield from range(1, 100)
        done.set()

    frames = newest(source(), 0.0, lambda: 7.0)
    assert next(frames) == (7.0, 0)
    go.set()
    done.wait()
    assert list(frames) == [(7.0, 99)]


def read_lines(tmp_path, content):
    (tmp_path / "lines").write_bytes(content)
    with (tmp_path / "lines").open("rb") as file:
        return [frame.tolist() for frame in Lines(file.fileno(), fs.Box(1, 1))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_lines(tmp_path, encoding):
    text = "\ufeff0.1 0.2 .3 4e-1\r\n# note\n\n[[0.1, 0.2], [0.3, 0.4]]\r0.1,0.2;0.3,0.4 # two"
    assert read_lines(tmp_path, text.encode(encoding)) == [FRAME[:2], [], FRAME[:2], FRAME[:2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"0.1 0.2\n0.1 0.2 0.3\n", "line 2 .* 3 numbers"),
        (b"x y\n", "line 1 .*'x'"),
        (b"512 300\n", "far off the 1 by 1 table"),
        (b"0,1 0,1\n", "decimal commas"),
        (b"0.1,,,0.2\n", "empty field"),
        (b"0.1,0.2,#N/A,#N/A\n", "#N/A"),
        ("0.1 0.2\n".encode("utf-16-le"), "not UTF-8"),
    ],
)
def test_bad_lines(tmp_path, content, message):
    with pytest.raises(fs.InputError, match=message):
        read_lines(tmp_path, content)


def test_a_pipe_is_live():
    ends = os.pipe()
    assert Lines(ends[0], fs.Box(1, 1)).interval == 0
    for end in ends:
        os.close(end)


def test_the_default_simulated_rig():
    rig = SimulatedRig(speedup=np.inf)
    start = rig.swarm.positions
    assert (start.shape, rig.swarm.arena, rig.swarm.radius) == ((100, 2), fs.Box(1, 1), 0.015)
    run = run_controller(rig, east, max_time=10)
    moved = rig.swarm.positions - start
    np.testing.assert_allclose(moved.mean(axis=0), [0.1, 0], atol=0.002)
    assert moved[:, 0].std() > 2 * moved[:, 1].std() > 0.001  # speed spread, then noise alone
    assert run.log.times[-1] == 10

    paced = SimulatedRig(speedup=100)
    run_controller(paced, east, max_time=10)
    np.testing.assert_array_equal(paced.swarm.positions, rig.swarm.positions)
