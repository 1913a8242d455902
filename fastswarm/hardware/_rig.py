"""The rig file: wiring, table, robots and camera."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastswarm._base.checks import finite_array, integer, positive, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.text import read_toml
from fastswarm.arena import Box
from fastswarm.hardware._camera import Tracker
from fastswarm.hardware._firmata import Wiring
from fastswarm.hardware._relay import SKETCH, Relay
from fastswarm.hardware._simulated import SimulatedRig, kilobots

_VERSION = 1
_LEAST_HOLD = 0.05
_HOME = Path(__file__).parent
EXAMPLE = _HOME / "rig.toml"


@dataclass(frozen=True, kw_only=True)
class Rig:
    """What a rig file says. Lengths are in metres and times in seconds."""

    pins: Mapping[str, int]
    active_low: bool
    table: Box = Box(1.0, 1.0)  # noqa: RUF009
    robots: int = 100
    radius: float = 0.015
    speed: float = 0.01
    hold: float = 1.0
    tracker: Tracker | None = None

    def __post_init__(self) -> None:
        Wiring(self.pins, self.active_low)
        integer("robots", self.robots, 1, 100_000)
        for name in ("radius", "speed", "hold"):
            positive(name, getattr(self, name))
        if self.hold < _LEAST_HOLD:
            raise InputError(
                f"hold must be at least {_LEAST_HOLD:g} s, since relays take time to switch, "
                f"but is {self.hold:g}"
            )
        if not isinstance(self.table, Box):
            raise InputError(f"table must be a Box, not {self.table!r}")
        if 2 * self.radius >= min(self.table.width, self.table.height):
            raise InputError(f"a robot of radius {self.radius:g} m does not fit on {self.table}")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Rig":
        """Read a rig file, such as the one that `fastswarm relay init` writes."""
        document = read_toml(path)
        try:
            return cls._from_document(document)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def _from_document(cls, entries: dict[str, Any]) -> "Rig":
        if (version := integer("version", entries.get("version", _VERSION), 1)) > _VERSION:
            raise InputError(
                f"the rig file has version {version}, and this fastswarm reads up to {_VERSION}; "
                "upgrade fastswarm"
            )
        optional = ["table", "robots", "radius", "speed", "hold", "camera"]
        _require_keys("a rig file", entries, ["version", "active_low", "pins"], optional)
        del entries["version"]
        if "table" in entries:
            entries["table"] = Box(*finite_array("table", entries["table"], (2,)).tolist())
        if (camera := entries.pop("camera", None)) is not None:
            optional = ["min_saturation", "min_value", "radius"]
            _require_keys("[camera]", camera, ["corners", "hue"], optional)
            rig = cls(**entries)
            entries["tracker"] = Tracker(**{"table": rig.table, "radius": rig.radius, **camera})
        return cls(**entries)

    def connect(
        self, port: str | None = None, *, speedup: float = 1.0, seed: int = 0
    ) -> Relay | SimulatedRig:
        """The relay on `port`, or else a simulation of this rig, with `speedup` and `seed`."""
        if port is None:
            swarm = kilobots(self.table, self.robots, self.radius, self.speed, seed)
            return SimulatedRig(swarm, speed=self.speed, speedup=speedup)
        if speedup != 1:
            raise InputError("only the simulated rig can be sped up")
        return Relay(port, self.pins, self.active_low)


def _require_keys(
    where: str, entries: object, required: Sequence[str], optional: Sequence[str]
) -> None:
    if not isinstance(entries, dict):
        raise InputError(f"{where} must be a table, not {entries!r}")
    known = [*required, *optional]
    for key in entries:
        if key not in known:
            raise InputError(f"{where} has no setting {key!r}. {suggestion(key, known)}")
    if missing := [key for key in required if key not in entries]:
        raise InputError(f"{where} must give: {', '.join(missing)}")


def write_starter_files(folder: Path) -> list[Path]:
    """Copy the example rig file and the sketch to `folder`, replacing nothing that differs."""
    names = [EXAMPLE.name, f"{SKETCH}/{SKETCH}.ino"]  # Arduino wants a folder of the same name
    contents = {folder / name: (_HOME / name).read_bytes() for name in names}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs from the original; choose another folder")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return list(contents)
