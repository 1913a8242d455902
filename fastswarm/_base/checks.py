"""Validation of numbers and arrays, shared by the whole API."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastswarm._base.errors import InputError
from fastswarm._base.labelled import by_labels

Array = NDArray[Any]


def _unwrapped(value: Any) -> Any:
    """The number in a 0-d array of any library."""
    if getattr(value, "ndim", None) == 0 and not np.ma.is_masked(value):
        array = np.asarray(value)
        return array.item() if array.dtype.kind in "fiuO" else array  # not a bool, or a duration
    return value


def number(name: str, value: Any, *, infinite: bool = False) -> float:
    """`value` as a float. NaN is refused, and so is infinity unless `infinite`."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        value = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large to be a float") from None
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise InputError(f"{name} must be finite, not {'NaN' if math.isnan(value) else value}")
    return value


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, not {result:g}")
    return result


def non_negative(name: str, value: Any, *, infinite: bool = False) -> float:
    result = number(name, value, infinite=infinite)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}")
    return result


def integer(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        bound = f"at least {least:,}" if int(value) < least else f"at most {most:,}"
        given = value if int(value).bit_length() < 100 else "a number of 30 digits or more"
        raise InputError(f"{name} must be {bound}, not {given}")
    return int(value)


def real_array(name: str, value: Any) -> Array:
    """`value` as an array of integers or floats, without a copy if it is one already.

    A DataFrame or other labelled array gives its x and y, in that order, whatever its own.
    """
    if type(value) is np.ndarray and value.dtype.kind in "fiu":
        return value
    try:
        array = np.asarray(by_labels(name, value))
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not values of type {array.dtype}")
    return array


def require_finite(name: str, array: Array) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        index = np.unravel_index(finite.argmin(), array.shape)
        where = f"[{', '.join(map(str, index))}]" if index else ""
        cause = "NaN" if np.isnan(array[index]) else "infinite"
        raise InputError(f"{name}{where} is {cause}; every value must be finite")


def finite_array(name: str, value: Any, shape: tuple[int | str, ...] | None = None) -> Array:
    """`value` as finite float64, not copied if it is already. A name in `shape` is any length."""
    array = real_array(name, value).astype(np.float64, copy=False)
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise InputError(f"{name} has masked values; every value must be given")
    if shape is not None and not (
        array.ndim == len(shape)
        and all(isinstance(w, str) or w == got for w, got in zip(shape, array.shape, strict=True))
    ):
        wanted = str(shape).replace("'", "")
        raise InputError(f"{name} must have shape {wanted}, not {array.shape}")
    require_finite(name, array)
    return array


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt word, or else lists them all."""
    choices = list(choices)
    near = difflib.get_close_matches(str(word), choices, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(choices)}."
