"""Open loop: inputs, played to the lights on time."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import finite_array, positive
from fastswarm._base.errors import InputError
from fastswarm.hardware._follow import follow
from fastswarm.hardware._lights import Lights, require_light
from fastswarm.hardware._log import CommandLog, LogPath, Switchboard
from fastswarm.hardware._mixing import Command, mix
from fastswarm.planning import Plan

_STALL = 0.25  # seconds of lateness that are not made up for


def stream(
    lights: Lights,
    inputs: ArrayLike,
    dt: ArrayLike = 1.0,
    *,
    speed: float = 0.01,
    hold: float = 1.0,
    log: LogPath = None,
) -> CommandLog:
    """Move the robots as `swarm.run(inputs, dt)` would, and end dark.

    For a plan, `play` is far more accurate.

    Args:
        lights: A `Relay` or a `SimulatedRig`.
        inputs: (k, 2) velocities. One that is faster than `speed` takes longer than its `dt`.
        dt: Seconds for each input, as a number or (k,).
        speed: Of a robot under a light.
        hold: The least seconds between switchings.
        log: A new CSV file for the commands.

    Returns:
        What the lights did.

    Raises:
        InputError: Before any light is on, if the inputs would take over a million holds, a light
            that they need has no pin, or `log` exists.
        RelayError: If the board is lost.
    """
    speed, hold = positive("speed", speed), positive("hold", hold)
    velocities = finite_array("inputs", inputs, ("k", 2))
    durations = finite_array("dt", dt, (len(velocities),) if np.ndim(dt) else ())
    if (durations < 0).any():
        raise InputError(f"dt must not be negative, but holds {durations.min():g}")
    durations = np.broadcast_to(durations, len(velocities))
    commands = mix(velocities * durations[:, None], durations, speed, hold)
    return perform(lights, commands, speed, hold, log)


def play(
    lights: Lights, plan: Plan, *, speed: float = 0.01, hold: float = 1.0, log: LogPath = None
) -> CommandLog:
    """Like `stream`, but round each move so that robots meet and leave the walls as planned.

    Args:
        lights: A `Relay` or a `SimulatedRig`.
        plan: For a `Box`, in the units of `speed`. The table's walls must follow `plan.wall`.
        speed: Of a robot under a light.
        hold: The least seconds between switchings.
        log: A new CSV file for the commands.

    Returns:
        What the lights did.

    Raises:
        InputError: Before any light is on, if the arena is no box, eight lights cannot make a
            move on the plan's walls, the plan has over 10,000 moves or 1,000 robots, a light
            that it needs has no pin, or `log` exists.
        RelayError: If the board is lost.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, not a {type(plan).__name__}; stream takes inputs")
    speed, hold = positive("speed", speed), positive("hold", hold)
    return perform(lights, follow(plan, speed, hold), speed, hold, log)


def perform(
    lights: Lights,
    commands: Sequence[Command],
    speed: float,
    hold: float,
    log: LogPath,
    announce: Callable[[str], object] | None = None,
) -> CommandLog:
    """Give each command at its deadline, counted from the start so that errors do not add up."""
    for needed in dict.fromkeys(light for light, _ in commands if light):
        require_light(needed, lights.directions)
    with Switchboard(lights, speed, log) as board:
        deadline = board.start
        for light, seconds in commands:
            if (late := lights.now() - deadline) > _STALL:
                # Catching up would cut the next moves short.
                warnings.warn(
                    f"this computer stalled for {late:.2f} s; the rest is played that much later",
                    stacklevel=3,
                )
                deadline += late
            board.show(light)
            if announce and light:
                announce(light)
            deadline += seconds
            lights.wait_until(max(deadline, board.switched + 0.9 * hold))
    return board.log()
