"""Giving commands and keeping their record."""

import os
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import FastswarmError, InputError
from fastswarm._base.files import writable
from fastswarm.hardware._lights import Lights, heading

_HEADER = "# fastswarm relay log, version 1\ntime,light,ux,uy,dt\n"

LogPath = str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False)
class CommandLog:
    """What the lights did. `swarm.run(log.inputs, log.dt)` replays it.

    Attributes:
        times: (k,) seconds from the start to each command.
        lights: (k,) a compass direction, or "off".
        inputs: (k, 2) the velocity of a free robot under each light.
        dt: (k,) seconds until the next command; 0 for the last, which is "off".
    """

    times: Array
    lights: tuple[str, ...]
    inputs: Array
    dt: Array


def require_new(path: LogPath) -> None:
    """A log is the only record of an experiment, so none is ever replaced."""
    if path is None:
        return
    if os.path.lexists(path):
        raise InputError(f"cannot write the log to {path}: it exists already")
    writable(path)


class Switchboard:
    """Switches `lights`, logs each command, and ends dark however its block is left."""

    def __init__(self, lights: Lights, speed: float, path: LogPath) -> None:
        require_new(path)
        self._lights, self._speed = lights, speed
        self._commands: list[tuple[float, str | None]] = []
        self._files = ExitStack()
        self._file = None
        if path is not None:
            self._file = self._files.enter_context(open(path, "x", 1, "utf-8"))  # noqa: SIM115
            self._file.write(_HEADER)
        self.start = lights.now()
        self.lit: str | None = None
        self.switched = -np.inf  # when `lit` last changed

    def show(self, light: str | None) -> None:
        if self._commands and light == self.lit:
            return
        now = self._lights.now()
        self._lights.off() if light is None else self._lights.light(light)
        if light != self.lit:
            self.lit, self.switched = light, now
        self._note(now, light)

    def log(self) -> CommandLog:
        times = np.array([time for time, _ in self._commands])
        return CommandLog(
            times,
            tuple(light or "off" for _, light in self._commands),
            self._speed * np.array([heading(light) for _, light in self._commands]),
            np.diff(times, append=times[-1]),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        now = self._lights.now()
        with self._files:
            try:
                with suppress(FastswarmError) if error else ExitStack():
                    self._lights.off()
            finally:
                self._note(now, None)
                self._write_last(now - self.start)

    def _note(self, now: float, light: str | None) -> None:
        if self._commands:
            self._write_last(now - self.start)
        self._commands.append((float(now - self.start), light))

    def _write_last(self, until: float) -> None:
        time, light = self._commands[-1]
        if self._file is not None:
            ux, uy = (self._speed * heading(light)).tolist()
            self._file.write(f"{time:.6f},{light or 'off'},{ux!r},{uy!r},{float(until - time)!r}\n")
