"""The eight lights, and what streaming needs of whatever switches them."""

from collections.abc import Collection
from typing import Protocol

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm.kernels.common.compass import COMPASS, OFF

HEADINGS = dict(zip(("E", "NE", "N", "NW", "W", "SW", "S", "SE"), COMPASS[:OFF], strict=True))


class Lights(Protocol):
    """A `Relay` or a `SimulatedRig`: lights, and the clock by which the robots move."""

    @property
    def directions(self) -> tuple[str, ...]: ...
    def light(self, direction: str) -> None: ...
    def off(self) -> None: ...
    def now(self) -> float: ...
    def wait_until(self, deadline: float) -> None: ...


def heading(light: str | None) -> Array:
    """(2,): the unit vector toward a light, or zero for None, which is darkness."""
    return np.zeros(2) if light is None else np.array(HEADINGS[light])


def require_light(direction: object, wired: Collection[str] = HEADINGS) -> None:
    if not isinstance(direction, str) or direction not in HEADINGS:
        raise InputError(f"there is no light {direction!r}. {suggestion(direction, HEADINGS)}")
    if direction not in wired:
        raise InputError(f"the light {direction} is needed, but it was given no pin")
