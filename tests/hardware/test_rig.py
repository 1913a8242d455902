from pathlib import Path

import pytest

import fastswarm as fs
from fastswarm.hardware import Rig
from tests.hardware.boards import PINS

SAMPLE = Path(__file__).with_name("data") / "rig-v1.toml"


def test_a_version_1_rig_file_opens():
    rig = Rig.load(SAMPLE)
    assert rig == Rig(pins=PINS, active_low=True, tracker=rig.tracker)
    assert vars(rig.tracker._look) == {
        "hue": (300, 350),
        "shade": None,
        "min_saturation": 0.3,
        "min_value": 0.3,
    }


def test_a_later_version_is_refused_before_its_keys(tmp_path):
    (tmp_path / "new.toml").write_text("version = 2\nlasers = 3")
    with pytest.raises(fs.InputError, match=r"new.toml has version 2.*Upgrade"):
        Rig.load(tmp_path / "new.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", 'version = "1"', "version must be a whole number"),
        ("version = 1", "version = 0", "version must be .* 1"),
        ("version = 1", "", "'version' is missing"),
        ("active_low = true", "", "'active_low' is missing"),
        ("active_low = true", "active_low = 1", "true or false"),
        ("hold =", "hlod =", "Did you mean 'hold'"),
        ("hold = 1.0", "hold = 0", "hold must be positive"),
        ("hold = 1.0", "hold = 0.001", "hold must be at least 0.05"),
        ("radius = 0.015", "radius = 15", "does not fit"),
        ("[1.0, 1.0]", "1.0", "table must be a list"),
        ("NE = 2", "NE = 7", "both on pin 7"),
        ("hue =", "hues =", "unknown key 'camera.hues'. Did you mean 'hue'"),
        ("hue = [300, 350]", "", "either the robots' hue, or their shade"),
        ("hue =", "hold = 2\nhue =", "'camera.hold'. It belongs at the top"),
        ("E = 7", "E = 7.0", "pins.E must be a whole number"),
        ("speed = 0.01", "speed = nan", "speed must be finite"),
        ("[150, 830], ", "", "corners must be a list of at least 4"),
    ],
)
def test_bad_rig_files(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(fs.InputError, match=f"bad.toml: .*{message}"):
        Rig.load(tmp_path / "bad.toml")
