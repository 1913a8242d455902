"""Wall models: what a wall does to motion along it.

With `n` the inward normal, friction acts only while `u . n <= 0`, and normal motion always ends
at contact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastswarm._base.checks import non_negative, positive, suggestion
from fastswarm._base.errors import InputError

_PROFILES = ("parabolic", "linear")


@dataclass(frozen=True)
class Coulomb:
    """Dry friction. In contact, `v_t = sign(u_t) max(0, |u_t| - mu N)` under the normal load N.

    Args:
        mu: the coefficient of friction. 0 is frictionless, and `math.inf` is `NoSlip`.

    Raises:
        InputError: if `mu` is negative or not a number.
    """

    mu: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", non_negative("friction mu", self.mu, infinite=True))


@dataclass(frozen=True)
class NoSlip:
    """Infinite friction. In contact, `v_t = 0`, also under an input parallel to the wall."""


@dataclass(frozen=True)
class BoundaryLayer:
    """Drag near the wall.

    Along the wall, `v_t = u_t (slip + (1 - slip) f(s))`, with `s = min(1, gap / thickness)`.

    Args:
        thickness: how far the drag reaches. The gap is measured from the particle's edge.
        slip: the share of its speed that a particle keeps at the wall, from 0 to 1.
        profile: "parabolic" for `f = s (2 - s)`, or "linear" for `f = s`.

    Raises:
        InputError: if an argument is out of range.
    """

    thickness: float
    slip: float = 0.0
    profile: str = "parabolic"

    def __post_init__(self) -> None:
        object.__setattr__(self, "thickness", positive("the layer's thickness", self.thickness))
        object.__setattr__(self, "slip", non_negative("slip", self.slip))
        if self.slip > 1:
            raise InputError(f"slip must lie between 0 and 1, not {self.slip:g}")
        if self.profile not in _PROFILES:
            raise InputError(
                f"unknown profile {self.profile!r}. {suggestion(self.profile, _PROFILES)}"
            )


Wall = Coulomb | NoSlip | BoundaryLayer
Walls = Wall | Sequence[Wall] | Mapping[str, Wall]
