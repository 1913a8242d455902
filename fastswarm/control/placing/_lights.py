"""Choosing among eight lights, each of which must shine for a least distance."""

import cmath
import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.placing._request import as_complex
from fastswarm.kernels.common.compass import COMPASS, OFF

LIGHTS = as_complex(np.array(COMPASS[:OFF]))
_MISS = 10.0  # the cost of a unit of distance that is left over; travel costs 1


def nearest_light(way: complex) -> complex:
    return complex(LIGHTS[round(cmath.phase(way) * 4 / math.pi) % 8])


def first_light(way: complex, lights: Array, lit: complex, step: float, tick: float) -> complex:
    """The first of the one or two `lights` that cover `way` best, or 0 if it is best to stop.

    A light shines for at least the distance `step`, or `tick` if it is `lit` already.
    """
    first, second = lights[:, None], lights[None, :]
    least = np.where(first == lit, tick, max(step, tick))
    sine = (first.conjugate() * second).imag
    exact = (way.conjugate() * second).imag / np.where(np.abs(sine) > 0.1, sine, np.inf)
    along = (way * first.conjugate()).real
    # Two opposite lights make up a move that is too short for one.
    lengths = np.maximum(np.where(first == -second, along + step, exact), least)
    rest = way - lengths * first
    more = np.maximum((rest * second.conjugate()).real, max(step, tick))
    both = (lengths + more + _MISS * np.abs(rest - more * second)).min(axis=1) + step / 2
    lengths = np.maximum(along, least)
    alone = (lengths + _MISS * np.abs(way - lengths * first))[:, 0]
    # Of equals, keep the light that is on. Else a diagonal, which runs along no wall.
    bias = -0.5 * max(step, tick) * (lights == lit) - 0.01 * tick * np.abs((lights**2).imag)
    cost = np.minimum(both, alone)
    best = int((cost + bias).argmin())
    return complex(lights[best]) if cost[best] < _MISS * abs(way) else 0j
