"""`embed` as `@njit` code calls it. Each function takes Numba types and returns the body for them.

What a type shows is refused during compilation, and the rest when the code runs. Compiled code
raises only fixed messages, so these name no row.
"""

from typing import Any

import numpy as np
from numba import TypingError, types
from numba.extending import register_jitable

from fastswarm._base.errors import InputError
from fastswarm.kernels.points.in_place import (
    BAD_POSITION,
    Boundary,
    advance_points,
    point_moments,
    slow_point,
    slow_points,
)

# By whether a position is float32, which decides the gap that counts as contact.
PRECISIONS = {False: np.empty(0), True: np.empty(0, np.float32)}

_REAL = (types.Float, types.Integer)


def _require_boundary(kind: Any) -> None:
    if getattr(kind, "instance_class", None) is not Boundary:
        raise TypingError(f"the first argument must come from make_boundary, but is {kind}")


def _require_array(name: str, kind: Any, *, written: bool = False) -> None:
    if not (isinstance(kind, types.Array) and kind.dtype in types.real_domain and kind.ndim == 2):
        raise TypingError(f"{name} must be an (n, 2) array of float64 or float32, not {kind}")
    if written and not kind.mutable:
        raise TypingError(f"{name} is changed in place, but is read-only; pass it as an argument")


def _require_numbers(**kinds: Any) -> None:
    for name, kind in kinds.items():
        if not isinstance(kind, (*_REAL, types.Omitted, float)):
            raise TypingError(f"{name} must be a number, not {kind}")


def _is_vector(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return len(kind) == 2 and all(isinstance(part, _REAL) for part in kind)
    flat = isinstance(kind, types.List) or (isinstance(kind, types.Array) and kind.ndim == 1)
    return flat and isinstance(kind.dtype, _REAL)


@register_jitable
def _check_positions(positions: Any) -> None:
    if positions.shape[1] != 2:
        raise InputError("positions must have shape (n, 2)")


@register_jitable
def _report(fault: int) -> None:
    if fault == BAD_POSITION:
        raise InputError("a position is NaN, infinite, or further beyond a wall than the slack")
    if fault:
        raise InputError("a velocity is NaN, infinite, or far too large for the arena")


@register_jitable
def _advance(boundary: Any, positions: Any, u: Any, dt: float) -> None:
    _check_positions(positions)
    if dt < 0:  # The kernel finds NaN and infinity, which a caller's fastmath would hide here.
        raise InputError("dt must not be negative")
    fault = advance_points(boundary, positions, u, dt)[0]
    if fault and fault != BAD_POSITION:
        raise InputError("u or dt is NaN, infinite, or far too large for the arena")
    _report(fault)


def advance(boundary: Any, positions: Any, u: Any, dt: Any = 1.0) -> Any:
    _require_boundary(boundary)
    _require_array("positions", positions, written=True)
    _require_numbers(dt=dt)

    def shared(boundary: Any, positions: Any, u: Any, dt: Any = 1.0) -> None:
        if len(u) != 2:
            raise InputError("u must have shape (2,) or that of positions")
        _advance(boundary, positions, (np.float64(u[0]), np.float64(u[1])), np.float64(dt))

    def each(boundary: Any, positions: Any, u: Any, dt: Any = 1.0) -> None:
        if u.shape != positions.shape:
            raise InputError("u must have shape (2,) or that of positions")
        _advance(boundary, positions, u, np.float64(dt))

    if _is_vector(u):
        return shared
    if isinstance(u, types.Array) and u.ndim == 2 and isinstance(u.dtype, _REAL):
        return each
    raise TypingError(f"u must be two numbers or an (n, 2) array, not {u}")


def apply_walls(boundary: Any, positions: Any, velocities: Any) -> Any:
    _require_boundary(boundary)
    _require_array("positions", positions)
    _require_array("velocities", velocities, written=True)

    def body(boundary: Any, positions: Any, velocities: Any) -> None:
        _check_positions(positions)
        if velocities.shape != positions.shape:
            raise InputError("velocities must have the shape of positions")
        _report(slow_points(boundary, positions, velocities)[0])

    return body


def wall_velocity(boundary: Any, x: Any, y: Any, ux: Any, uy: Any) -> Any:
    _require_boundary(boundary)
    _require_numbers(x=x, y=y, ux=ux, uy=uy)
    precision = PRECISIONS[types.float32 in (x, y)]

    def body(boundary: Any, x: Any, y: Any, ux: Any, uy: Any) -> tuple[float, float]:
        wide: Any = np.float64(x), np.float64(y), np.float64(ux), np.float64(uy)
        fault, vx, vy = slow_point(boundary, wide[0], wide[1], wide[2], wide[3], precision)
        _report(fault)
        return vx, vy

    return body


def moments(positions: Any) -> Any:
    _require_array("positions", positions)

    def body(positions: Any) -> tuple[float, float, float, float, float]:
        _check_positions(positions)
        if len(positions) == 0:
            raise InputError("positions must hold at least one particle")
        fault, found = point_moments(positions)
        if fault:
            raise InputError("a position is NaN, infinite, or too large for moments in float64")
        return found

    return body
