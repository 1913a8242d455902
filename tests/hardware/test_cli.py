import os
import re
import subprocess
import sys

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.hardware import Rig
from fastswarm.hardware._rig import write_starter_files
from fastswarm.interop import read_schedule
from tests.hardware.boards import PINS, FakeBoard, wait_for
from tests.hardware.render import CORNERS, HUE, packed, write_video

GOAL = ("--goal", 0.02, 0.015, -0.008)
SWARM = packed(10, 10, 0.03, at=(0.2, 0.2))
LINE = " ".join(map(str, SWARM.ravel())) + "\n"


def test_init_then_check(cli, tmp_path):
    cli("relay", "init")
    assert Rig.load(tmp_path / "rig.toml").pins == PINS
    assert "void loop()" in (tmp_path / "fastswarm_relay/fastswarm_relay.ino").read_text()
    with FakeBoard("StandardFirmata.ino") as board:
        done = cli("relay", "check", "--port", board.port, "--rig", "rig.toml", "--hold", 0.05)
        assert board.shown[-8:] == ["E", "NE", "N", "NW", "W", "SW", "S", "SE"]
        assert board.lit == set()
    assert "NW on pin 8" in done.stdout
    assert done.stderr.count("warning: the board runs StandardFirmata") == 1

    (tmp_path / "rig.toml").write_text("edited")
    assert "exists and differs" in cli("relay", "init", code=1).stderr
    assert (tmp_path / "rig.toml").read_text() == "edited"


def test_play_scales_the_plan_and_logs_it(cli, tmp_path):
    starts, goals = np.array([[2, 3], [6, 5]]), np.array([[4, 7], [7, 4]])
    fs.plan_pair(starts, goals, fs.Box(10, 10)).save(tmp_path / "plan.json")
    done = cli("relay", "play", "plan.json", "--speedup", "inf")
    [log] = tmp_path.glob("relay-*.csv")
    swarm = fs.Swarm(starts / 10, fs.Box(1, 1))
    swarm.run(*read_schedule(log))
    miss = np.linalg.norm(swarm.positions - goals / 10, axis=1).max()
    assert miss < 0.01
    said = re.search(r"ideal robots within (\S+) mm", done.stdout)[1]
    assert float(said) == pytest.approx(1000 * miss, abs=0.06)

    assert "exists" in cli("relay", "play", "plan.json", "--log", "plan.json", code=1).stderr


def test_control_on_the_simulated_rig(cli, tmp_path):
    options = ("--speedup", "inf", "--hold", 2, "--log", "log.csv", "--must-reach")
    done = cli("relay", "control", *GOAL, *options)
    assert read_schedule(tmp_path / "log.csv")[1][1:-2].min() > 2 - 1e-6
    assert done.stdout.endswith("goal reached\n")
    assert float(re.search(r"cov xy (\S+)", done.stdout)[1]) == pytest.approx(-0.008, rel=0.2)


def test_control_from_a_video(cli, tmp_path):
    write_starter_files(tmp_path)
    rig = tmp_path / "rig.toml"
    text = rig.read_text().replace("[60, 160]", str(list(HUE)))
    rig.write_text(re.sub(r"corners = .*", f"corners = {CORNERS.tolist()}", text))
    write_video(tmp_path / "run.avi", [SWARM] * 3, rate=10)
    options = ("--rig", rig, "--source", "run.avi", "--method", "staged")
    done = cli("relay", "control", *GOAL, *options)
    seen = float(re.search(r"var x (\S+),", done.stdout)[1])
    assert seen == pytest.approx(SWARM[:, 0].var(), rel=0.01)
    assert "not reached: the positions ended" in done.stdout
    assert "not reached" in cli("relay", "control", *GOAL, *options, "--must-reach", code=1).stdout


def test_a_tracker_that_hangs_then_sigterm(tmp_path):
    write_starter_files(tmp_path)
    with FakeBoard() as board:
        options = f"--port {board.port} --rig rig.toml --source - --method staged --log log.csv"
        command = [sys.executable, "-m", "fastswarm", "relay", "control", *map(str, GOAL)]
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command + options.split(), cwd=tmp_path, **pipes) as process:
            try:
                wait_for((tmp_path / "log.csv").exists)
                wait_for(
                    lambda: board.lit or not os.write(process.stdin.fileno(), LINE.encode()), 600
                )
                wait_for(lambda: not board.lit)
            finally:
                process.terminate()
            assert process.wait(60) == 143
            assert b"Traceback" not in process.stderr.read()
        assert board.lit == set()
    assert read_schedule(tmp_path / "log.csv")[0].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check --port ttyACM0", "--port needs --rig"),
        ("check --port ttyACM0 --rig rig.toml", "no such port"),
        ("control --goal 0.02 0.02 0 --port ttyACM0 --rig rig.toml", "--port needs --source"),
        ("control --goal 0.02 0.02 0.03", "positive definite"),
    ],
)
def test_mistakes(cli, tmp_path, arguments, message):
    write_starter_files(tmp_path)
    assert message in cli("relay", *arguments.split(), code=1).stderr
    assert not list(tmp_path.glob("*.csv"))
