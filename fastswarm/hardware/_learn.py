"""Working out the robots' look and radius from an image, so that nobody has to tune them."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError, import_extra
from fastswarm.hardware._discs import Blobs
from fastswarm.hardware._look import SHADES, Look, chroma
from fastswarm.hardware._tracker import View

_RADII = 4.5 * 1.55 ** np.arange(9)  # pixels; each search covers a factor of two
_MOST_RADII = 300  # along the side of an image that is searched at every size
_TOO_SMALL = 0.65  # of the size sought: such discs are fragments, or suit the next size better
_HUES = 3  # tried, of the commonest
_SPREAD = 35  # degrees on either side of the robots' hue
_PLAIN = 100.0  # a contrast of brightness, of 255, that leaves no doubt
_COLOUR = 3.0  # a contrast of colour is worth this many of brightness
_PREFERRED = 1.5  # and a colour is the better guide, since shadows and glare have none


def learn(
    image: Array,
    view: View,
    *,
    robot: tuple[float, float] | None = None,
    look: Look | None = None,
    radius: float | None = None,
) -> tuple[Look, float]:
    """The look and radius of the disc at the pixel `robot`, or else of the clearest set of discs.

    A `look` or a `radius`, in the table's units, that is given is kept.
    """
    if radius is not None:
        view.require_size(radius)
        if look is not None:
            return look, radius
    rows, columns = image.shape[:2]
    if robot is not None and not (0 <= robot[0] < columns and 0 <= robot[1] < rows):
        raise InputError(
            f"the pixel ({robot[0]:g}, {robot[1]:g}) lies outside this {columns} by {rows} image"
        )
    if radius is None:
        least = 0 if robot else max(rows, columns) / _MOST_RADII
        sizes = [size for size in _RADII if least <= size <= min(rows, columns) / 3]
    else:
        sizes = [radius / view.pixel]
    if robot is None:
        guesses = list(product([look] if look else _looks(image, _HUES), sizes))
    else:
        guesses = _guesses_at(image, robot, look, sizes)
    # One disc may be a mark on a robot, or a whole crowd. The right guess finds many alike.
    best, best_merit, best_radius = None, 0.0, 0.0
    for each, size in guesses:
        found = view.search(image, each, max(size * view.pixel, view.least_radius))
        if len(found.radii) == 0:
            continue
        # Cubed, so that a few clear robots outweigh the many specks of a table's grain.
        merit = (_clarity(found, each) ** 3 * found.radii**0.5).sum()
        typical = float(np.median(found.radii))
        if typical < _TOO_SMALL * size * view.pixel:
            merit /= 10
        if merit > best_merit:
            best, best_merit, best_radius = each, merit, typical
    if best is None:
        raise InputError(
            "found nothing round in the first frame. Point at a robot with --robot COLUMN ROW"
            if robot is None
            else f"found nothing round at column {robot[0]:g}, row {robot[1]:g} of the first "
            "frame. Rows count down from the top, and a robot must be 6 pixels across or more"
        )
    return best, radius or float(f"{max(best_radius, 1.01 * view.least_radius):.3g}")


def _guesses_at(
    image: Array, robot: tuple[float, float], look: Look | None, sizes: list[float]
) -> list[tuple[Look, float]]:
    """The looks and sizes by which a disc covers that pixel. A plain colour rules out shades."""
    guesses, coloured = [], False
    for size in sizes:
        patch, corner = _around(image, robot, 4 * size)
        view = View.whole(patch)
        point = view.to_table(robot - corner)
        for each in [look] if look else _looks(_around(image, robot, 0.7 * size)[0], 2):
            found = view.search(patch, each, size)
            found = found.take(np.hypot(*(found.centres - point).T) <= 1.1 * found.radii)
            if len(found.radii):
                guesses.append((each, size))
                coloured |= bool(each.hue) and _clarity(found, each).max() > 0.4 * _PREFERRED
    return [(each, size) for each, size in guesses if each.hue or not coloured]


def _around(image: Array, pixel: tuple[float, float], reach: float) -> tuple[Array, Array]:
    """The part of the image within `reach`, and its first column and row."""
    first = np.maximum(np.subtract(pixel, reach), 0).astype(int)
    last = np.add(pixel, reach + 1).astype(int)
    return np.ascontiguousarray(image[first[1] : last[1], first[0] : last[0]]), first


def _clarity(discs: Blobs, look: Look) -> Array:
    """(m,): how surely each is a disc. Past a point, more contrast makes it no surer."""
    contrasts = discs.contrasts * (_COLOUR if look.hue else 1.0)
    return np.tanh(contrasts / _PLAIN) * discs.closures * (_PREFERRED if look.hue else 1.0)


def _looks(image: Array, hues: int) -> Iterator[Look]:
    """Both shades, and up to `hues` of the image's strongest colours."""
    yield from (Look(shade=shade) for shade in SHADES)
    if image.ndim == 2:
        return
    cv2 = import_extra("cv2", "camera")
    hsv = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)
    vivid = np.maximum(chroma(hsv) - 15.0, 0)  # beyond a grey table's tint
    counts = np.bincount(hsv[..., 0].ravel() % 180, vivid.ravel(), 180)
    degrees = 2 * np.arange(180)
    apart = np.abs((degrees - degrees[:, None] + 180) % 360 - 180)
    for _ in range(hues):
        if not counts.any():
            return
        peak = int(np.argmax(np.maximum(1 - apart / 20, 0) @ counts))
        yield Look(((2 * peak - _SPREAD) % 360, (2 * peak + _SPREAD) % 360))
        counts[apart[peak] <= _SPREAD] = 0
