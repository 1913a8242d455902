"""Each particle's fixed speed factor and heading bias, and the streams they are drawn from."""

from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, non_negative
from fastswarm._base.errors import InputError
from fastswarm._base.seeds import Purpose, stream

_LARGEST = 1e6  # factor, bias or spread


def _per_particle(name: str, value: Any, default: float, shape: tuple[int, int]) -> Array:
    array = finite_array(name, default if value is None else value)
    if array.shape not in ((), shape[1:], shape):
        raise InputError(
            f"{name} must be a number or have shape {shape[1:]} or {shape}, not {array.shape}"
        )
    return np.broadcast_to(array, shape)


def gains_of(
    shape: tuple[int, int],
    seed: int,
    first_replica: int,
    speed: tuple[Any, float],
    heading: tuple[Any, float],
) -> Array | None:
    """(replicas, n, 2): `factor * (cos bias, sin bias)`, or None if every particle is alike.

    `speed` and `heading` each pair the given values with the spread to draw around them.
    """
    spreads = non_negative("speed_spread", speed[1]), non_negative("heading_spread", heading[1])
    if speed[0] is None and heading[0] is None and not any(spreads):
        return None
    factors = _per_particle("speed_factor", speed[0], 1.0, shape)
    biases = _per_particle("heading_bias", heading[0], 0.0, shape)
    non_negative("speed_factor", factors.min())
    sizes = (factors.max(), np.abs(biases).max(), *spreads)
    names = ("speed_factor", "heading_bias", "speed_spread", "heading_spread")
    for name, size in zip(names, sizes, strict=True):
        if size > _LARGEST:
            raise InputError(f"{name} must be at most {_LARGEST:g} in size, not {size:g}")
    gains = np.empty((*shape, 2))
    for r, (factor, bias) in enumerate(zip(factors, biases, strict=True)):
        if spreads[0]:
            draws = stream(seed, first_replica + r, Purpose.SPEED).normal(1.0, spreads[0], shape[1])
            factor = factor * np.maximum(draws, 0.0)
        if spreads[1]:
            bias = stream(seed, first_replica + r, Purpose.HEADING).normal(bias, spreads[1])
        gains[r, :, 0], gains[r, :, 1] = factor * np.cos(bias), factor * np.sin(bias)
    return gains
