"""From a camera's image to positions on the table."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, positive
from fastswarm._base.errors import InputError, import_extra
from fastswarm.arena import Box
from fastswarm.hardware._discs import MARGIN, RADIUS, Blobs, find_discs
from fastswarm.hardware._look import Look, checked_image

_MOST_RADII = 700  # along a side of the table, which bounds the straightened image


class Tracker:
    """Finds discs of one size and one colour or shade in images of a table.

    Args:
        corners: (4, 2) pixels, as (column, row), of the table's south-west, south-east, north-east
            and north-west corners.
        table: The table's size, in the units that positions are wanted in.
        radius: Of a robot, in those units. The disc that is seen may be 0.6 to 1.2 times this.
        hue: The robots' range of hue, in degrees. `(340, 20)` passes through red.
        shade: "dark" or "light", in place of `hue`, for robots that are so against the table.
        min_saturation: With `hue`, paler pixels are ignored. From 0 to 1; by default none are.
        min_value: With `hue`, darker pixels are ignored. From 0 to 1; by default none are.

    Raises:
        InputError: If the corners cross, if the table is over 700 radii long, or unless exactly
            one of `hue` and `shade` is given.
    """

    def __init__(
        self,
        corners: ArrayLike,
        table: Box,
        radius: float,
        *,
        hue: ArrayLike | None = None,
        shade: str | None = None,
        min_saturation: float | None = None,
        min_value: float | None = None,
    ) -> None:
        self._view = View(corners, table)
        self._radius = positive("radius", radius)
        self._view.require_size(self._radius)
        self._look = Look.checked(hue, shade, min_saturation, min_value)

    def locate(self, image: ArrayLike) -> Array:
        """Find the robots in one image.

        Args:
            image: uint8, (rows, columns, 3) in OpenCV's BGR order, or (rows, columns) if grey.

        Returns:
            (m, 2) positions from the table's south-west corner, with y up, in no fixed order.

        Raises:
            InputError: If the corners lie outside the image, or a grey one is searched for a hue.
        """
        return self._view.search(checked_image(image), self._look, self._radius).centres


class View:
    """Where a table lies in a camera's images."""

    def __init__(self, corners: ArrayLike, table: Box) -> None:
        self.corners = finite_array("corners", corners, (4, 2))
        sides = np.roll(self.corners, -1, axis=0) - self.corners
        turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
        if not ((turns > 0).all() or (turns < 0).all()):
            raise InputError(
                "corners must go round the table: south-west, south-east, north-east, north-west"
            )
        if not isinstance(table, Box):
            raise InputError(f"table must be a Box, not {table!r}")
        self.table = table
        area = abs(turns.sum()) / 4
        self.pixel = math.sqrt(table.width * table.height / area)  # its mean side, on the table
        self.least_radius = max(table.width, table.height) / _MOST_RADII

    @classmethod
    def whole(cls, image: Array) -> "View":
        """The image itself as the table, in pixels from its lower left corner."""
        rows, columns = image.shape[:2]
        return cls([[0, rows], [columns, rows], [columns, 0], [0, 0]], Box(columns, rows))

    def to_pixels(self, positions: Array) -> Array:
        return _project(_homography(self.table.vertices, self.corners), positions)

    def to_table(self, pixels: Array) -> Array:
        return _project(_homography(self.corners, self.table.vertices), pixels)

    def require_size(self, radius: float) -> None:
        width, height = self.table.width, self.table.height
        if not self.least_radius <= radius <= max(width, height) / 2:
            raise InputError(
                f"the table must be 2 to {_MOST_RADII} radii long, but is {width:g} by "
                f"{height:g} with a radius of {radius:g}"
            )

    def search(self, image: Array, look: Look, radius: float) -> Blobs:
        """The discs of about `radius` on the table, in its units."""
        self.require_size(radius)
        found = find_discs(self._straighten(image, look, RADIUS / radius))
        centres = (found.centres - MARGIN) * radius / RADIUS
        found = found._replace(centres=centres, radii=found.radii * radius / RADIUS)
        return found.take(self.table.clearance(centres) >= 0) if len(centres) else found

    def _straighten(self, image: Array, look: Look, scale: float) -> Array:
        """The look's strength from straight above, at `scale` pixels to a unit of length."""
        cv2 = import_extra("cv2", "camera")
        rows, columns = image.shape[:2]
        if (self.corners < -1).any() or (self.corners > (columns, rows)).any():
            raise InputError(
                f"the corners {self.corners.tolist()} do not fit in this {columns} by {rows} "
                "image. Were they measured at another resolution?"
            )
        corners = self.corners
        if (shrink := int(1 / (scale * self.pixel))) > 1:  # warping alone would skip pixels
            size = max(1, columns // shrink), max(1, rows // shrink)
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
            corners = (corners + 0.5) * size / (columns, rows) - 0.5
        strength = look.strength(image, RADIUS / (scale * self.pixel * max(shrink, 1)))
        target = self.table.vertices * scale + MARGIN
        return cv2.warpPerspective(
            strength,
            _homography(corners, target),
            [math.ceil(side) + MARGIN for side in target[2]],
            borderValue=float(np.median(strength[::8, ::8])),
        )


def _homography(source: Array, target: Array) -> Array:
    cv2 = import_extra("cv2", "camera")
    return cv2.getPerspectiveTransform(*np.array([source, target], np.float32))


def _project(homography: Array, points: Array) -> Array:
    mapped = points @ homography[:, :2].T + homography[:, 2]
    return mapped[..., :2] / mapped[..., 2:]
