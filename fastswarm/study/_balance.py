"""Finding starts from which discs would balance in columns, as no real swarm does."""

import warnings

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.study._setup import Control, Delivery, NamedLayout, Placing, Setup

_MOST_COMMANDS = 1024
_ALIGNED = 1e-12  # of the arena's size
_ANGLES = np.arange(16) * np.pi / 8


def warn_of_balance(setup: Setup, positions: Array, where: str) -> bool:
    """Warn if the (n, 2) starting discs are pressed on a wall exactly along their own lines."""
    presses = _presses(setup, positions) if _undisturbed(setup) else []
    if not any(_in_line(setup, positions, u) for u in presses):
        return False
    where += f", at {setup.label}" * bool(setup.label)
    cure = "start.jitter" if isinstance(setup.start, NamedLayout) else "swarm.noise"
    warnings.warn(
        f"{where}: the discs start exactly in line with the input, and nothing disturbs them. They "
        f"can balance in columns, where real discs would topple into a pile. Set {cure} above 0.",
        RuntimeWarning,
        stacklevel=2,
    )
    return True


def _undisturbed(setup: Setup) -> bool:
    start = setup.start
    if isinstance(start, NamedLayout) and (start.name != "grid" or start.options.get("jitter")):
        return False
    # Speeds that differ leave a column straight.
    return setup.colliding and not (setup.options["noise"] or setup.options["heading_spread"])


def _presses(setup: Setup, positions: Array) -> list[Array]:
    """The inputs that may be the first to press the swarm on a wall. Until then it is rigid."""
    drive = setup.drive
    if isinstance(drive, Control | Delivery):
        return list(np.eye(2))
    if isinstance(drive, Placing) or drive.goals is not None:
        return []  # Plans and placing are made for their exact starts.
    commands = np.arange(min(len(drive.dt) * drive.repeat, _MOST_COMMANDS)) % len(drive.dt)
    shifts = np.cumsum(drive.velocities[commands] * drive.dt[commands, None], axis=0)
    radii = np.broadcast_to(setup.sizes.draw(setup.seed, 0, 1), (1, setup.n))[0]
    outermost = [(positions @ [np.cos(a), np.sin(a)] + radii).argmax() for a in _ANGLES]
    clearance = setup.arena.clearance((shifts[:, None] + positions[outermost]).reshape(-1, 2))
    pressed = (clearance.reshape(len(shifts), -1) < 0.999 * radii[outermost]).any(axis=1)
    # Beyond the commands that were followed, the swarm is taken to go on as it did.
    unseen = len(commands) < len(drive.dt) * drive.repeat
    if not (pressed.any() or unseen):
        return []
    return [drive.velocities[commands[pressed.argmax() if pressed.any() else -1]]]


def _in_line(setup: Setup, positions: Array, u: Array) -> bool:
    """Whether half of the discs have another exactly ahead of or behind them."""
    if not u.any():
        return False
    across = np.sort(positions @ [-u[1], u[0]]) / np.hypot(*u)
    level = np.diff(across) <= _ALIGNED * np.abs(setup.arena.bounds).max()
    return 2 * int((np.r_[level, False] | np.r_[False, level]).sum()) >= len(positions)
