"""Random scenes seen from above: robots of any size and colour, among things that are none."""

import colorsys
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

import fastswarm as fs
from fastswarm.hardware import Tracker

_SIDE = 44  # of a scene, in radii


class Scene(NamedTuple):
    image: np.ndarray
    centres: np.ndarray  # (n, 2): column and row
    radius: float  # of a whole robot, in pixels
    look: dict  # `hue` or `shade`, as a user would state it

    def tracker(self):
        side = len(self.image)
        corners = [[0, 0], [side, 0], [side, side], [0, side]]  # so that y is the row
        return Tracker(corners, fs.Box(side, side), self.radius, **self.look)

    def score(self, found):
        """How many robots have a position within half a radius, and how many others there are."""
        distance, nearest = KDTree(self.centres).query(found)
        hits = len(set(nearest[distance < self.radius / 2]))
        return hits, len(found) - hits


def _bgr(hue, saturation, value):
    return [255 * c for c in colorsys.hsv_to_rgb(hue / 360 % 1, saturation, value)[::-1]]


def _layout(rng, crowding):
    """Centres, in radii, in the left three quarters."""
    if crowding == "loose":
        kept = []
        for point in rng.uniform(1.5, (31, 42), (150, 2)):
            if all(np.hypot(*(point - other)) >= 2 for other in kept):
                kept.append(point)
        return np.array(kept)
    row, column = np.divmod(np.flatnonzero(rng.random(100) < 0.93), 10)
    shift, height = (row % 2, np.sqrt(3)) if crowding == "hexagonal" else (0, 2)
    lattice = 2 * column + shift - 9.5 + 1j * height * (row - 4.5)
    turned = lattice * np.exp(1j * rng.uniform(0, np.pi)) + 16 + 21j
    return np.column_stack([turned.real, turned.imag])


def scene(seed, kind, crowding, radius=None):
    """`kind` is "plain", "topped" (a marked top on a dark body, with a lamp), "dark" or "light"."""
    rng = np.random.default_rng(seed)
    radius = radius or np.exp(rng.uniform(np.log(5), np.log(20)))
    hue, centres = rng.uniform(0, 360), _layout(rng, crowding)
    table = _bgr(rng.uniform(0, 360), rng.uniform(0, 0.06), rng.uniform(0.55, 0.95))
    paint = _bgr(hue, rng.uniform(0.25, 0.9), rng.uniform(0.6, 1))
    look = {"hue": ((hue - 35) % 360, (hue + 35) % 360)}
    if kind in ("dark", "light"):
        greys = sorted([rng.uniform(20, 90), rng.uniform(150, 240)], reverse=kind == "dark")
        (table, paint), look = ([grey] * 3 for grey in greys), {"shade": kind}

    side = round(_SIDE * radius)
    fine = int(np.ceil(24 / radius))  # drawn this much larger, so that edges are true
    canvas = np.full((fine * side, fine * side, 3), table, np.uint8)

    def fixed(points):
        return np.rint(16 * (fine * (radius * np.asarray(points) + 0.5) - 0.5)).astype(np.int32)

    def disc(centre, size, colour):
        reach = round(16 * (fine * radius * size - 0.4))
        cv2.circle(canvas, fixed(centre).tolist(), reach, colour, -1, cv2.LINE_8, 4)

    # In the robots' own paint: a large polygon, a bar, a large disc and specks.
    turn = rng.uniform(0, 7) + np.linspace(0, 2 * np.pi, rng.integers(3, 7), endpoint=False)
    polygon = (38, 7) + 5 * np.column_stack([np.cos(turn), np.sin(turn)])
    bar = (34, 15) + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (9, rng.uniform(0.5, 2.5))
    for outline in (polygon, bar):
        cv2.fillConvexPoly(canvas, fixed(outline), paint, cv2.LINE_8, 4)
    disc((38, 25), rng.uniform(2, 4), paint)
    for row in range(32, 43, 3):
        disc((rng.uniform(34, 42), row), rng.uniform(0.1, 0.35), paint)

    top = rng.uniform(0.68, 0.85)
    if kind == "topped":
        shadow = rng.normal(0, 1, 2)
        for centre in centres:
            disc(centre + shadow, 1, [0.6 * c for c in table])
    for centre in centres:
        disc(centre, 1, (35, 35, 35) if kind == "topped" else paint)
        if kind == "topped":
            disc(centre, top, paint)
            disc(centre + rng.uniform(-0.2, 0.2, 2), 0.18, (50, 50, 50))
            heading = rng.uniform(0, 7)
            disc(centre + 0.75 * np.array([np.cos(heading), np.sin(heading)]), 0.25, (255,) * 3)

    image = cv2.resize(canvas, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
    image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.03, 0.08) * radius)
    image *= np.linspace(rng.uniform(0.45, 1), 1, side, dtype=np.float32)[:, None]
    image += rng.uniform(1, 6) * rng.standard_normal(image.shape, np.float32)
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(75, 96))]
    packed = cv2.imencode(".jpg", image.clip(0, 255).astype(np.uint8), quality)[1]
    mode = cv2.IMREAD_COLOR if "hue" in look else cv2.IMREAD_GRAYSCALE
    return Scene(cv2.imdecode(packed, mode), radius * centres, radius, look)
