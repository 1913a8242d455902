"""The drift move, which carries the robots on a wall along it and leaves the others behind.

Legs are (along the wall, away from the wall).
"""

import numpy as np

from fastswarm._base.checks import Array, non_negative, number, positive, suggestion
from fastswarm._base.errors import InputError

Leg = tuple[float, float]

# Rows: the directions along each wall and away from it.
_WALLS = {
    "bottom": ((1, 0), (0, 1)),
    "right": ((0, 1), (-1, 0)),
    "top": ((1, 0), (0, -1)),
    "left": ((0, 1), (1, 0)),
}


def drift_move(
    alpha: float,
    beta: float,
    epsilon: float,
    *,
    wall: str = "top",
    square: bool = False,
    press: float = 0.0,
) -> Array:
    """Moves that shift robots on a no-slip wall by `beta`, and free robots by `beta - alpha`.

    Shifts are along +x for the bottom and top walls, and along +y for the others.

    Args:
        alpha: how far the free robots go back while the wall holds the others.
        beta: how much further on the robots land, after leaving the wall.
        epsilon: how far they leave it.
        wall: "bottom", "right", "top" or "left".
        square: use only axis-aligned moves.
        press: how far to drive on into the wall. It makes the contact certain, and brings the free
            robots nearer to the wall by as much.

    Returns:
        (3, 2) moves, or (4, 2) with `square`.

    Raises:
        InputError: if the wall is unknown, `epsilon` is not positive or `press` is negative.
    """
    if not isinstance(wall, str) or wall not in _WALLS:
        raise InputError(f"a box has no wall {wall!r}. {suggestion(wall, _WALLS)}")
    legs = cycle(
        number("alpha", alpha),
        number("beta", beta),
        positive("epsilon", epsilon),
        non_negative("press", press),
        square,
    )
    return np.array(legs) @ np.array(_WALLS[wall]) + 0.0


def cycle(alpha: float, beta: float, epsilon: float, press: float, square: bool) -> list[Leg]:
    ahead = 0.0 if square else beta / 2
    return [(ahead, epsilon), *land_and_hold(beta - ahead, epsilon, -alpha, press, square)]


def land_and_hold(along: float, drop: float, hold: float, press: float, square: bool) -> list[Leg]:
    """Land `along` further on from the height `drop`, then move only the free robots.

    They go `hold` along the wall and `press` towards it. Part of the press lengthens the landing,
    so that a robot which rounding left short still arrives; the rest tilts the last leg.
    """
    if square:
        return [(along, 0.0), (0.0, -drop - press), (hold, 0.0)]
    extra = press / max(2 * drop, abs(along) / 4)
    return [
        (along * (1 + extra), -drop * (1 + extra)),
        (hold - along * extra, drop * extra - press),
    ]
