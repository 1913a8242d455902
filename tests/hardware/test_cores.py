"""The sketch on a model of each Arduino core's pins, which needs only a C++ compiler."""

import shutil
import subprocess
from pathlib import Path

import pytest

from fastswarm.hardware._firmata import Wiring
from fastswarm.hardware._rig import write_starter_files
from tests.hardware.boards import PINS

pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")


def build(folder, core, *options):
    sketch, model = write_starter_files(folder)[1], Path(__file__).with_name("core.cpp")
    defines = [f"-DARDUINO_ARCH_{core}", f'-DSKETCH="{sketch}"']
    command = ["c++", *defines, *options, model, "-o", folder / "board"]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module", params=["AVR", "RENESAS"])
def board(request, tmp_path_factory):
    """Given (milliseconds, bytes) steps, the lights that are low, high and ever low in each."""
    folder = tmp_path_factory.mktemp("core")
    done = build(folder, request.param)
    assert done.returncode == 0, done.stderr

    def run(steps):
        text = "".join(f"{wait:x} {sent.hex(' ')}\n" for wait, sent in steps)
        answers = subprocess.check_output([folder / "board"], input=text, text=True)
        return [
            [{k for k, pin in PINS.items() if int(mask) >> pin & 1} for mask in line.split()]
            for line in answers.splitlines()
        ]

    return run


@pytest.mark.parametrize("active_low", [True, False])
def test_only_the_light_asked_for_is_on(board, active_low):
    wiring, order = Wiring(PINS, active_low), [*PINS, None, "E"]
    steps = [(0, b""), (0, wiring.claim()), *((250, wiring.show(light)) for light in order)]
    # The watchdog releases the pins, and the next write drives them again.
    steps += [(1400, b""), (200, b""), (0, wiring.show("N")), (0, b"\xff"), (0, wiring.show("S"))]
    expected = [None, None, *order, "E", None, "N", None, "S"]
    lit = [state[not active_low] for state in board(steps)]
    assert lit == [{light} - {None} for light in expected]


def test_repeating_a_state_never_pulls_another_pin_low(board):
    wiring = Wiring(PINS, True)
    states = board([(0, wiring.claim()), *[(250, wiring.show("W"))] * 3])
    assert [ever_low for _, _, ever_low in states[1:]] == [{"W"}] * 3


def test_other_cores_are_refused(tmp_path):
    assert "Uno R3 or R4" in build(tmp_path, "ESP32", "-E").stderr
