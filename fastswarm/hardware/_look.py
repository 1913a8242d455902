"""What sets the robots apart from the table: a hue, or being darker or lighter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative, suggestion
from fastswarm._base.errors import InputError, import_extra

SHADES = ("dark", "light")
_BLACK = 20  # of 255: differences of brightness below this are mostly noise


@dataclass(frozen=True)
class Look:
    hue: tuple[float, float] | None = None  # degrees; the range may pass through 360
    shade: str | None = None
    min_saturation: float | None = None
    min_value: float | None = None

    @classmethod
    def checked(
        cls, hue: Any, shade: Any, min_saturation: Any = None, min_value: Any = None
    ) -> "Look":
        if (hue is None) == (shade is None):
            raise InputError("give either the robots' hue, or their shade: 'dark' or 'light'")
        for name, value in (("min_saturation", min_saturation), ("min_value", min_value)):
            if value is not None and non_negative(name, value) > 1:
                raise InputError(f"{name} must lie between 0 and 1, not {value:g}")
            if value and hue is None:
                raise InputError(f"{name} goes with a hue, not with a shade")
        if hue is None:
            if not isinstance(shade, str) or shade not in SHADES:
                raise InputError(f"shade cannot be {shade!r}. {suggestion(shade, SHADES)}")
            return cls(shade=shade)
        low, high = finite_array("hue", hue, (2,)).tolist()
        if not (0 <= low <= 360 and 0 <= high <= 360):
            raise InputError(f"hue must lie between 0 and 360 degrees, not [{low:g}, {high:g}]")
        return cls((low, high), None, min_saturation, min_value)

    def strength(self, image: Array, radius: float) -> Array:
        """(rows, columns), 0 to 255: how much each pixel looks like a robot of `radius` pixels."""
        cv2 = import_extra("cv2", "camera")
        grey = (image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)).astype("f4")
        if self.hue is None:
            return 255 - grey if self.shade == "dark" else grey
        if image.ndim == 2:
            raise InputError("a grey image has no hue; give the robots' shade: 'dark' or 'light'")
        hsv = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)
        # OpenCV counts hue in steps of two degrees, and the others up to 255.
        low, high = (round(degrees / 2) for degrees in self.hue)
        least = round(255 * (self.min_saturation or 0)), round(255 * (self.min_value or 0))
        spans = [(low, high)] if self.hue[0] <= self.hue[1] else [(low, 180), (0, high)]
        inside = [cv2.inRange(hsv, (a, *least), (b, 255, 255)) for a, b in spans]
        return _sharpened((chroma(hsv) & np.bitwise_or.reduce(inside)).astype("f4"), grey, radius)


def _sharpened(colour: Array, grey: Array, radius: float) -> Array:
    """`colour`, faded where the brightness is unlike that of the most coloured pixels nearby.

    Cameras and codecs keep colour at half resolution or less, which smears it over narrow gaps.
    """
    cv2 = import_extra("cv2", "camera")
    window, weight = (2 * round(2 * radius) + 1,) * 2, colour * colour
    usual = cv2.blur(weight * grey, window) / (cv2.blur(weight, window) + 1e-3)
    return colour * np.maximum(1 - np.abs(grey - usual) / (usual + _BLACK), 0)


def chroma(hsv: Array) -> Array:
    """Saturation times value. Saturation alone is as high in a dark gap as on a robot."""
    cv2 = import_extra("cv2", "camera")
    return cv2.multiply(*cv2.split(hsv)[1:], scale=1 / 255)


def checked_image(image: ArrayLike) -> Array:
    """(rows, columns, 3) in BGR order, or (rows, columns) if grey."""
    pixels = np.asarray(image)
    shaped = pixels.ndim in (2, 3) and pixels.shape[2:] in ((), (1,), (3,)) and pixels.size
    if not shaped or pixels.dtype != np.uint8:
        raise InputError(
            "an image must be (rows, columns, 3) or (rows, columns) of uint8, "
            f"not {pixels.shape} of {pixels.dtype}"
        )
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)
