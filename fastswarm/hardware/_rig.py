"""The rig file: wiring, table, robots and camera."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from fastswarm._base.checks import integer, positive
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm._base.formats import refuse_newer
from fastswarm._base.text import read_toml
from fastswarm._base.validation import Table, validate
from fastswarm.arena import Box
from fastswarm.hardware._firmata import Wiring
from fastswarm.hardware._relay import SKETCH, Relay
from fastswarm.hardware._simulated import SimulatedRig, kilobots
from fastswarm.hardware._tracker import Tracker

_VERSION = 1
_LEAST_HOLD = 0.05
_HOME = Path(__file__).parent
EXAMPLE = _HOME / "rig.toml"

_Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


# These give each key's type. Defaults and ranges are those of Rig and Tracker.
class _CameraTable(Table):
    corners: Annotated[list[_Pair], Field(min_length=4, max_length=4)]
    hue: _Pair | None = None
    shade: str | None = None
    min_saturation: float | None = None
    min_value: float | None = None
    radius: float | None = None


class _RigTable(Table):
    version: Annotated[int, Field(ge=1)]
    active_low: bool
    pins: dict[str, int]
    table: _Pair | None = None
    robots: int | None = None
    radius: float | None = None
    speed: float | None = None
    hold: float | None = None
    camera: _CameraTable | None = None


@dataclass(frozen=True, kw_only=True)
class Rig:
    """What a rig file says. Lengths are in metres and times in seconds.

    Attributes:
        pins: The pin of each light, by compass direction.
        active_low: Whether a low pin closes its relay.
        table: The area inside the walls.
        robots: How many there are.
        radius: Of a robot.
        speed: Of a robot under a light.
        hold: The least time between switchings, 0.05 or more.
        tracker: For the camera's images, if the file describes a camera.

    Raises:
        InputError: If the wiring is impossible, a number is out of range, or a robot does not fit
            on the table.
    """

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
        """Read a rig file, such as the one that `fastswarm relay init` writes.

        Args:
            path: The TOML file.

        Returns:
            The rig that it describes.

        Raises:
            InputError: If the file cannot be read, has a wrong key or value, or is of a later
                version. The message names the file and the key.
        """
        document = read_toml(path)
        if type(version := document.get("version")) is int:
            refuse_newer(path, "rig file", version, _VERSION)
        try:
            _refuse_misplaced(document)
            return cls._from_table(validate(_RigTable, document))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def _from_table(cls, file: _RigTable) -> "Rig":
        entries = file.given("version", "camera")
        if file.table is not None:
            entries["table"] = Box(*file.table)
        rig = cls(**entries)
        if file.camera is None:
            return rig
        camera = {"table": rig.table, "radius": rig.radius, **file.camera.given()}
        return replace(rig, tracker=Tracker(**camera))

    def connect(
        self, port: str | None = None, *, speedup: float = 1.0, seed: int = 0
    ) -> Relay | SimulatedRig:
        """Open the rig's lights, for use in a `with` block.

        Args:
            port: A serial device or a pyserial URL. Without one, the rig is simulated.
            speedup: Simulated seconds for each real one.
            seed: For the simulated robots.

        Returns:
            A `Relay`, or without a port a `SimulatedRig`.

        Raises:
            InputError: If a real rig is to be sped up.
            RelayError: If the board is missing, busy or silent.
        """
        if port is None:
            swarm = kilobots(self.table, self.robots, self.radius, self.speed, seed)
            return SimulatedRig(swarm, speed=self.speed, speedup=speedup)
        if speedup != 1:
            raise InputError("only the simulated rig can be sped up")
        return Relay(port, self.pins, self.active_low)


def _refuse_misplaced(document: dict[str, Any]) -> None:
    """A key that is added at the end of the file lands in its last [table]."""
    for name, own in (("pins", {}), ("camera", _CameraTable.model_fields)):
        table = document.get(name)
        for key in table if isinstance(table, dict) else ():
            if key in _RigTable.model_fields and key not in own:
                raise InputError(
                    f"unknown key '{name}.{key}'. It belongs at the top of the file, above the "
                    "first [table]."
                )


def write_starter_files(folder: Path) -> list[Path]:
    """Copy the example rig file and the sketch to `folder`, replacing nothing that differs."""
    names = [EXAMPLE.name, f"{SKETCH}/{SKETCH}.ino"]  # Arduino wants a folder of the same name
    contents = {folder / name: (_HOME / name).read_bytes() for name in names}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs from the original; choose another folder")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return list(contents)
