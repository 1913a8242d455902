"""Closed loop: positions, through a controller, to the lights.

Sources and controllers may block for any length of time, so they run on a thread of their own. The
calling thread only keeps time and switches, and can always go dark.
"""

import math
import queue
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, integer, positive
from fastswarm._base.errors import InputError
from fastswarm.control.observation import visible
from fastswarm.hardware._camera import Camera
from fastswarm.hardware._lights import HEADINGS, Lights, require_light
from fastswarm.hardware._log import CommandLog, LogPath, Switchboard
from fastswarm.hardware._mixing import Mixer
from fastswarm.hardware._sources import newest

ControlLaw = Callable[[Array, float], ArrayLike]


@dataclass(frozen=True, eq=False)
class ControlRun:
    """How a closed-loop run went.

    Attributes:
        reached: What the controller said at the end; False if it has no `reached`.
        ended: By what: "controller", "source" or "max_time".
        positions: (m, 2) in the last frame that was used.
        frames: How many were used.
        skipped: How many frames had too few robots.
        log: What the lights did.
    """

    reached: bool
    ended: str
    positions: Array
    frames: int
    skipped: int
    log: CommandLog


class _Decision(NamedTuple):
    seen: float  # when the positions arrived, or their image was grabbed
    positions: Array
    u: Array | None = None  # None for a skipped frame
    reached: bool = False
    finished: bool = False


@dataclass
class _Delay:
    """What the worker is waiting for, to tell the user if the positions go stale."""

    cause: str = "the source gives no frames, or gives them late"


def run_controller(
    lights: Lights,
    controller: ControlLaw,
    source: Iterable[ArrayLike] | None = None,
    *,
    speed: float = 0.01,
    hold: float = 1.0,
    period: float = 0.25,
    min_robots: int = 1,
    stale_after: float = 2.0,
    max_time: float | None = None,
    log: LogPath = None,
) -> ControlRun:
    """Every `period` seconds, show the lights the velocity `controller(positions, time)`.

    The run ends, dark, when the controller's `finished` is true, the source ends or time is up.

    Args:
        lights: A `Relay` with all eight lights, or a `SimulatedRig`.
        controller: Given (m, 2) positions and the seconds since the start, returns a (2,) velocity.
        source: An iterable of (m, 2) positions, such as a `Camera`. The default is the robots of
            a `SimulatedRig`. Rows that are masked or not finite are dropped.
        speed: Of a robot under a light.
        hold: The least seconds between switchings.
        period: Seconds between calls of the controller.
        min_robots: A frame with fewer is skipped.
        stale_after: The lights are off while the last positions are this many seconds old.
        max_time: Seconds after which to stop.
        log: A new CSV file for the commands.

    Returns:
        How the run went.

    Raises:
        InputError: If an argument, a frame or the controller's answer is wrong, or `log` exists.
        RelayError: If the board is lost.
    """
    speed, hold = positive("speed", speed), positive("hold", hold)
    period, stale_after = positive("period", period), positive("stale_after", stale_after)
    min_robots = integer("min_robots", min_robots, 1)
    duration = math.inf if max_time is None else positive("max_time", max_time)
    if stale_after <= period:
        raise InputError(f"stale_after ({stale_after:g} s) must exceed the period ({period:g} s)")
    for light in HEADINGS:
        require_light(light, lights.directions)
    # A simulation stands still while the controller thinks, so its positions cannot age.
    lockstep = source is None
    frames = _frames(lights, source)

    mixer = Mixer(speed, hold)
    last, used, skipped, ended, stale = _Decision(0.0, np.empty((0, 2))), 0, 0, "max_time", False
    board = Switchboard(lights, speed, log)
    delay = _Delay()
    worker = _Worker(_decisions(frames, controller, min_robots, board.start, delay))
    with closing(worker), board:  # dark first, and only then wait for the worker
        board.show(None)
        end, expiry, accounted = board.start + duration, board.start + stale_after, board.start
        while (now := lights.now()) < end:
            limit = min(end, expiry if now < expiry else now + period)
            try:
                decision = worker.next(None if lockstep else limit - now)
            except StopIteration:
                ended = "source"
                break
            if decision is None:
                lights.wait_until(limit)
            now = lights.now()
            mixer.account(board.lit, now - accounted)
            accounted = now
            if decision is not None and decision.u is None:
                skipped += 1
            elif decision is not None and decision.u is not None:
                last, used, expiry = decision, used + 1, decision.seen + stale_after
                if decision.finished:
                    ended = "controller"
                    break
                mixer.want(decision.u)
            if now >= expiry:
                board.show(None)
                if not stale:
                    warnings.warn(
                        f"lights off after {stale_after:g} s without a fresh input: {delay.cause}",
                        stacklevel=2,
                    )
            elif used and now - board.switched >= hold * (1 - 1e-9) and now < end:
                board.show(mixer.choose())
            stale = now >= expiry
            if decision is not None:
                tick = board.start + period * (math.floor((now - board.start) / period + 1e-9) + 1)
                lights.wait_until(min(tick, end, math.inf if stale else expiry))
    return ControlRun(last.reached, ended, last.positions, used, skipped, board.log())


def _frames(lights: Any, source: Any) -> Iterator[tuple[float, ArrayLike]]:
    """Each frame with the time at which it arrived."""
    if source is None:
        if not hasattr(lights, "swarm"):
            raise InputError("a real rig needs a source of positions, such as a Camera")
        return iter(lambda: (lights.now(), lights.swarm.positions), None)
    if not isinstance(source, Iterable) or isinstance(source, str):
        raise InputError(f"source must be an iterable of (m, 2) positions, not {source!r}")
    if isinstance(source, Camera) and type(source).__iter__ is Camera.__iter__:
        return source._newest(lights.now)  # but not past a subclass that changes the frames
    if (interval := getattr(source, "interval", None)) is not None:
        return newest(source, interval, lights.now)
    return ((lights.now(), frame) for frame in source)


def _decisions(
    frames: Iterator[tuple[float, ArrayLike]],
    controller: ControlLaw,
    min_robots: int,
    start: float,
    delay: _Delay,
) -> Iterator[_Decision]:
    try:
        for seen, frame in frames:
            positions = visible(frame, "each frame of positions", drop_infinite=True)
            if len(positions) < min_robots:
                delay.cause = f"the last frame has {len(positions)} of {min_robots} robots needed"
                yield _Decision(seen, positions)
                continue
            delay.cause = "the controller is still computing (its first calls may compile)"
            u = finite_array("the controller's input", controller(positions, seen - start), (2,))
            reached, finished = (bool(getattr(controller, a, 0)) for a in ("reached", "finished"))
            delay.cause = _Delay.cause
            yield _Decision(seen, positions, u, reached, finished)
    finally:
        getattr(frames, "close", lambda: None)()


class _Worker:
    """Takes items from a generator on another thread, one for each request."""

    def __init__(self, items: Any) -> None:
        self._requests: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[_Decision | BaseException] = queue.SimpleQueue()
        self._asked = False
        self._thread = threading.Thread(target=self._work, args=(items,), daemon=True)
        self._thread.start()

    def _work(self, items: Any) -> None:
        with closing(items):
            while self._requests.get():
                try:
                    self._answers.put(next(items))
                except BaseException as error:
                    self._answers.put(error)

    def next(self, timeout: float | None) -> _Decision | None:
        """The next item, or None if it is not ready in time. Raises what the generator raises."""
        if not self._asked:
            self._requests.put(True)
        self._asked = True
        try:
            answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            return None
        self._asked = False
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def close(self) -> None:
        self._requests.put(False)
        self._thread.join(1.0)  # it may be stuck in the source for good
