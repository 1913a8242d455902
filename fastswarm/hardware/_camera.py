"""Finding the robots in a camera's images."""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, integer, non_negative, positive
from fastswarm._base.errors import FastswarmError, InputError, import_extra
from fastswarm.arena import Box

_RADIUS = 10  # of a robot in the straightened image, in pixels
_MARGIN = 2 * _RADIUS  # kept round the table, for robots that lean over its edge
_MOST_RADII = 500  # along a side of the table, which bounds that image


class Tracker:
    """Finds discs of one colour and `radius` in images of a `table`.

    `corners` (4, 2) are the pixels, as (column, row), of the table's south-west, south-east,
    north-east and north-west corners. `hue` is a range in degrees, which may pass through 360.
    """

    def __init__(
        self,
        corners: ArrayLike,
        table: Box,
        radius: float,
        *,
        hue: ArrayLike,
        min_saturation: float = 0.3,
        min_value: float = 0.3,
    ) -> None:
        self._corners = finite_array("corners", corners, (4, 2))
        sides = np.roll(self._corners, -1, axis=0) - self._corners
        turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
        if not ((turns > 0).all() or (turns < 0).all()):
            raise InputError(
                "corners must go round the table: south-west, south-east, north-east, north-west"
            )
        if not isinstance(table, Box):
            raise InputError(f"table must be a Box, not {table!r}")
        radius = positive("radius", radius)
        if not 2 * radius <= max(table.width, table.height) <= _MOST_RADII * radius:
            raise InputError(
                f"the table must be 2 to {_MOST_RADII} radii long, but is {table.width:g} by "
                f"{table.height:g} with a radius of {radius:g}"
            )
        self._table, self._scale = table, _RADIUS / radius
        low, high = finite_array("hue", hue, (2,))
        if not (0 <= low <= 360 and 0 <= high <= 360):
            raise InputError(f"hue must lie between 0 and 360 degrees, not [{low:g}, {high:g}]")
        for name, value in (("min_saturation", min_saturation), ("min_value", min_value)):
            if non_negative(name, value) > 1:
                raise InputError(f"{name} must lie between 0 and 1, not {value:g}")
        # OpenCV counts hue in steps of two degrees, and the others up to 255.
        hues = [(low, high)] if low <= high else [(low, 360), (0, high)]
        self._ranges = [
            (
                (round(a / 2), round(255 * min_saturation), round(255 * min_value)),
                (round(b / 2), 255, 255),
            )
            for a, b in hues
        ]

    def locate(self, image: ArrayLike) -> Array:
        """(m, 2): the robots in a (rows, columns, 3) BGR image, on the table, with y up."""
        mask = self._straightened_mask(np.asarray(image))
        centres = _refine(mask, _peaks(mask))
        positions = (centres - _MARGIN) / self._scale
        return positions[self._table.clearance(positions) >= 0] if len(positions) else positions

    def _straightened_mask(self, image: Array) -> Array:
        """Robot-coloured pixels, seen from straight above so that every robot has one size."""
        cv2 = import_extra("cv2", "camera")
        if image.ndim != 3 or image.shape[2] != 3 or image.dtype != np.uint8:
            raise InputError(
                f"an image must be (rows, columns, 3) of uint8, not {image.shape} of {image.dtype}"
            )
        rows, columns = image.shape[:2]
        if (self._corners < -1).any() or (self._corners > (columns, rows)).any():
            raise InputError(
                f"the corners {self._corners.tolist()} do not fit in this {columns} by {rows} "
                "image. Were they measured at another resolution?"
            )
        target = self._table.vertices * self._scale + _MARGIN
        warp = cv2.getPerspectiveTransform(*np.array([self._corners, target], np.float32))
        size = [math.ceil(side) + _MARGIN for side in target[2]]
        hsv = cv2.cvtColor(cv2.warpPerspective(image, warp, size), cv2.COLOR_BGR2HSV)
        return np.bitwise_or.reduce([cv2.inRange(hsv, *ends) for ends in self._ranges]) // 255


def _peaks(mask: Array) -> Array:
    """(m, 2) pixels at which a disc fits best.

    The score is the coloured share of a disc less part of that of the ring round it. Among touching
    robots the disc is nearly full everywhere, but only round a true centre does the ring hold gaps.
    """
    cv2 = import_extra("cv2", "camera")
    reach = np.arange(-_MARGIN, _MARGIN + 1)
    distance = np.hypot(reach, reach[:, None]) / _RADIUS
    disc, ring = distance <= 0.95, (distance > 0.95) & (distance <= 1.3)
    kernel = disc / disc.sum() - 0.6 * ring / ring.sum()
    score = cv2.filter2D(mask, cv2.CV_32F, kernel[7:-7, 7:-7].astype(np.float32))
    rows, columns = np.nonzero((score >= 0.42) & (score == cv2.dilate(score, np.ones((5, 5)))))
    taken = np.zeros_like(mask)
    centres = []
    for i in np.argsort(-score[rows, columns], kind="stable"):
        if not taken[rows[i], columns[i]]:
            centres.append((int(columns[i]), int(rows[i])))
            cv2.circle(taken, centres[-1], int(1.5 * _RADIUS), 1, -1)
    return np.array(centres, float).reshape(-1, 2)


def _refine(mask: Array, centres: Array) -> Array:
    """Move each centre to the middle of the coloured pixels that are nearest to it."""
    from scipy.spatial import KDTree

    if len(centres) == 0:
        return centres
    pixels = np.argwhere(mask)[:, ::-1]
    distance, owner = KDTree(centres).query(pixels, distance_upper_bound=1.4 * _RADIUS)
    near = np.isfinite(distance)
    sums = [np.bincount(owner[near], w, len(centres)) for w in (*pixels[near].T, None)]
    return np.column_stack(sums[:2]) / sums[2][:, None]


class Camera:
    """The (m, 2) positions in each frame of a camera, given by its number, or of a video file.

    `run_controller` plays a file at its own frame rate, and uses the newest frame of either.
    """

    def __init__(self, device: int | str | os.PathLike[str], tracker: Tracker) -> None:
        if isinstance(device, str | os.PathLike):
            if not os.path.exists(device):
                raise InputError(f"cannot read {device}: there is no such file")
            self._device: int | str = os.path.abspath(device)
        else:
            self._device = integer("a camera's number", device, 0, 99)
        self._tracker = tracker
        self._is_file = isinstance(self._device, str) and os.path.isfile(self._device)
        # Opened now, so that a missing camera is known before any light is on.
        self._capture = self._open()
        rate = self._capture.get(import_extra("cv2", "camera").CAP_PROP_FPS)
        self.interval = 1 / (rate if rate > 0 else 30) if self._is_file else 0.0

    def _open(self) -> Any:
        capture = import_extra("cv2", "camera").VideoCapture(self._device)
        if not capture.isOpened():
            problem = "is not a video that OpenCV reads" if self._is_file else "is missing or busy"
            raise InputError(f"{'' if self._is_file else 'camera '}{self._device} {problem}")
        return capture

    def __iter__(self) -> Iterator[Array]:
        capture, self._capture = self._capture or self._open(), None
        try:
            while (frame := capture.read())[0]:
                yield self._tracker.locate(frame[1])
        finally:
            capture.release()
        if not self._is_file:
            raise FastswarmError(f"camera {self._device} stopped giving frames; was it unplugged?")
