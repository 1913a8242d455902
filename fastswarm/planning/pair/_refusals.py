"""Why two robots got no plan, and the friction that would do."""

import math
from bisect import bisect_left

from fastswarm._base.errors import InputError
from fastswarm.arena import Box, Circle
from fastswarm.kernels.search.two_robot_holds import FULL_GRIP
from fastswarm.planning._requests import rounded_up
from fastswarm.planning.pair._friction import PairRequest
from fastswarm.planning.pair._reach import MOST_HOLDS, Grips
from fastswarm.walls import Coulomb

_LADDER = (0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 100.0)


def too_small(box: Box, radius: float, spare: float) -> InputError:
    sides = (box.width, box.height)
    width, height = (rounded_up(max(side, 4 * radius + spare)) for side in sides)
    return InputError(
        f"the arena, {box.width:g} x {box.height:g}, is too small for the robots to get round "
        f"each other: that needs {width} x {height}"
    )


def refusal(request: PairRequest) -> InputError:
    if not request.ruled_out(request.grips):
        return InputError(
            "no plan was found, though one may exist: the search does not try every route. "
            + _found_with(request)
        )
    if isinstance(request.arena, Box):
        return _in_box(request, request.arena)
    assert isinstance(request.arena, Circle)
    mu = request.grips.floor
    widest = 2 * request.region.ring * math.sin(math.atan(mu))
    return InputError(
        f"the goals cannot be reached: in this circle, with mu = {mu:g}, robots more than "
        f"{widest:.4g} apart can only draw closer, and turn about each other a little as they do. "
        f"They start {abs(request.first):.4g} apart, and the goals are {abs(request.last):.4g} "
        f"apart. That takes mu of about {_least_mu(request, 1e4):g} or more. {_found_with(request)}"
    )


def _in_box(request: PairRequest, box: Box) -> InputError:
    if request.ruled_out(Grips(FULL_GRIP, FULL_GRIP)):
        return too_small(box, request.radius, 1e-6 * request.region.size)
    touching = abs(request.first) < 2 * request.radius + 1e-7 * request.region.size
    # More friction could pump touching robots apart, but only by magnifying rounding errors.
    ladder = (1.1, 2) if touching else (1.1, 2, 100)
    if not request.ruled_out(Grips(1.0, 1.0)):
        enough = f"Coulomb({_least_mu(request, 1.0):g}) on every wall would do"
    elif mu := next((mu for mu in ladder if not request.ruled_out(Grips(mu, mu))), None):
        enough = f"With one mu on every wall it must be above 1, and Coulomb({mu:g}) would do"
    else:
        return InputError(
            "the goals cannot be reached without one robot pushing the other: they start touching, "
            "and friction can only part them after it has brought them closer. Leave a gap between "
            "them, or use NoSlip walls"
        )
    if request.grips.pump:
        return InputError(
            f"the friction is so slight that a plan would press the walls more than "
            f"{MOST_HOLDS:,} times, which is the limit. {enough}"
        )
    h, v = ("unlimited" if grip == FULL_GRIP else f"{grip:g}" for grip in request.grips)
    a, b = (
        f"({z.real:.4g}, {z.imag:.4g})"
        for z in (complex(*(ends[1] - ends[0])) for ends in (request.starts, request.goals))
    )
    return InputError(
        f"the goals cannot be reached: the friction is too low to change the robots' spacing from "
        f"{a} to {b}. A wall moves one robot sideways by at most mu times what it takes from the "
        f"spacing, and mu is {h} on the floor or ceiling and {v} on the sides. {enough}"
    )


def _least_mu(request: PairRequest, most: float) -> float:
    """The least friction of three digits, from 0.0001 up to `most`, that is not ruled out."""

    def mu(index: int) -> float:
        power, digits = divmod(index, 900)
        return float(f"{100 + digits}e{power - 6}")

    count = 900 * round(math.log10(most) + 4)
    return mu(
        bisect_left(range(count), True, key=lambda i: not request.ruled_out(Grips(mu(i), mu(i))))
    )


def _found_with(request: PairRequest) -> str:
    def works(mu: float) -> bool:
        return request.with_wall(Coulomb(mu)).moves() is not None

    if not works(_LADDER[-1]):
        return "None was found with more friction either, so the robots may lack room to pass"
    mu = _LADDER[bisect_left(_LADDER[:-1], True, key=works)]
    return f"A plan was found with Coulomb({mu:g}) on every wall"
