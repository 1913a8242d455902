"""The wetted wall of a settled fluid, as quadrature nodes.

Coordinates are (t, h): h is the height above the arena's deepest point, against the push, and t
runs across it, from that same point. A small region then has small coordinates, and nothing
cancels as the arena empties. By Green's theorem, the integral of dF/dt over the region is that of
F dh along its outline, to which the level surface adds nothing; so the wetted wall is all we need.

Arrays have one row for each case.
"""

import math
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array

ARC_POINTS = 129


class Wetted(NamedTuple):
    deepest: Array  # (k, 2), in the arena's coordinates
    level: Array  # (k,)
    t: Array  # (k, nodes)
    h: Array  # (k, nodes)
    dh: Array  # (k, nodes): the weights


def axes(beta: Array) -> Array:
    """(k, 2, 2): rows are the directions of t and h, a right-handed pair."""
    c, s = np.cos(beta), np.sin(beta)
    return np.stack([-s, c, -c, -s], axis=-1).reshape(-1, 2, 2)


class Tilted:
    """A polygon's edges in (t, h), for each direction of push. Vertices go anticlockwise."""

    def __init__(self, vertices: Array, beta: Array) -> None:
        across, up = axes(beta).transpose(1, 0, 2)

        def along(direction: Array, origin: Array) -> Array:
            offset = vertices - origin[:, None]
            return offset[..., 0] * direction[:, :1] + offset[..., 1] * direction[:, 1:]

        self.deepest = np.broadcast_to(vertices[0], up.shape)
        for _ in range(2):  # The second pass tells apart vertices that are nearly level.
            self.deepest = vertices[along(up, self.deepest).argmin(axis=1)]
        self.t, self.h = along(across, self.deepest), along(up, self.deepest).clip(min=0.0)
        self.next_h = np.roll(self.h, -1, axis=1)
        rise = self.next_h - self.h
        self.rise, self.sign = np.where(rise == 0, 1.0, rise), np.sign(rise)
        self.next_t = np.roll(self.t, -1, axis=1)

    def _t_at(self, h: Array) -> Array:
        """Where each edge is at the height `h`, measured from its lower end for accuracy."""
        rising = self.sign >= 0
        t, base = np.where(rising, self.t, self.next_t), np.minimum(self.h, self.next_h)
        share = (np.clip(h, base, np.maximum(self.h, self.next_h)) - base) / self.rise
        return t + (self.next_t - self.t) * share

    def _cut(self, level: Array) -> tuple[Array, Array, Array, Array]:
        """t and h at both ends of the part of each edge that lies below `level`."""
        h0, h1 = np.minimum(self.h, level[:, None]), np.minimum(self.next_h, level[:, None])
        return self._t_at(h0), h0, self._t_at(h1), h1

    def _area_below(self, level: Array) -> Array:
        t0, h0, t1, h1 = self._cut(level)
        return ((t0 + t1) * (h1 - h0)).sum(axis=1) / 2

    def level_of(self, area: Array) -> Array:
        """Between the heights of two vertices the width is linear, so the area is quadratic."""
        heights = np.sort(self.h, axis=1)
        rows = np.arange(len(area))
        low, high = np.zeros_like(rows), np.full_like(rows, heights.shape[1] - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            short = self._area_below(heights[rows, middle]) < area
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        floor, ceiling = heights[rows, low], heights[rows, high]
        spans = (np.minimum(self.h, self.next_h) <= floor[:, None]) & (
            np.maximum(self.h, self.next_h) >= ceiling[:, None]
        )
        w0, w1 = (
            (self._t_at(h[:, None]) * self.sign * spans).sum(axis=1) for h in (floor, ceiling)
        )
        depth = ceiling - floor
        # A slab without depth is the top of a full arena.
        rest = (area - self._area_below(floor)) / np.where(depth > 0, depth, 1.0)
        widths = w0 + np.sqrt(np.maximum(w0 * w0 + 2 * (w1 - w0) * rest, 0.0))
        share = np.divide(2 * rest, widths, out=np.ones_like(rest), where=widths > 0)
        return floor + depth * share.clip(0.0, 1.0)

    def wetted(self, level: Array) -> Wetted:
        """Two Gauss points an edge, which is exact: the integrands are cubic."""
        t0, h0, t1, h1 = self._cut(level)
        shares = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))
        t = np.hstack([t0 + (t1 - t0) * share for share in shares])
        h = np.hstack([h0 + (h1 - h0) * share for share in shares])
        return Wetted(self.deepest, level, t, h, np.tile((h1 - h0) / 2, 2))

    def outline(self, level: Array) -> Array:
        """(k, m + 1, 2): the region's corners in (t, h), padded by repeating the last."""
        surface = level[:, None]
        crosses = np.sign(self.h - surface) * np.sign(self.next_h - surface) < 0
        corners = np.stack([self.t, self.h], axis=-1)
        crossings = np.stack(np.broadcast_arrays(self._t_at(surface), surface), axis=-1)
        points = np.stack([corners, crossings], axis=2).reshape(len(level), -1, 2)
        kept = np.stack([self.h <= surface, crosses], axis=2).reshape(len(level), -1)
        slots = np.minimum(np.arange(self.h.shape[1] + 1), kept.sum(axis=1, keepdims=True) - 1)
        order = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), slots, axis=1)
        return np.take_along_axis(points, order[..., None], axis=1)


def _half_angle(level: Array) -> Array:
    """Of the unit circle's wetted arc. Unlike acos(1 - level), this is accurate at both ends."""
    return 2 * np.arctan2(np.sqrt(level), np.sqrt(2 - level))


def _arc(angles: Array) -> tuple[Array, Array]:
    return np.sin(angles), 2 * np.sin(angles / 2) ** 2


def wetted_arc(beta: Array, level: Array) -> Wetted:
    """For the unit circle. The integrands are smooth, and 32 Gauss points leave only rounding."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half = _half_angle(level)[:, None]
    t, h = _arc(half * nodes)
    return Wetted(-axes(beta)[:, 1], level, t, h, t * half * weights)


def arc_outline(level: Array) -> Array:
    """(k, ARC_POINTS, 2): points in (t, h) along the unit circle's wetted arc."""
    return np.stack(_arc(_half_angle(level)[:, None] * np.linspace(-1, 1, ARC_POINTS)), axis=-1)


def arc_level(area: Array) -> Array:
    """The level that holds `area` in the unit circle, by Newton's method on the smaller part.

    A segment of full angle x has the area (x - sin x) / 2.
    """
    twice = 2 * np.minimum(area, math.pi - area).clip(min=1e-300)
    x = np.cbrt(6 * twice)
    for _ in range(6):
        x -= (_x_minus_sin(x) - twice) / (2 * np.sin(x / 2) ** 2)
    level = 2 * np.sin(x / 4) ** 2
    return np.where(area <= math.pi / 2, level, 2 - level)


def _x_minus_sin(x: Array) -> Array:
    series = [(-1) ** k / math.factorial(2 * k + 3) for k in reversed(range(9))]
    return np.where(x < 1, x**3 * np.polyval(series, x * x), x - np.sin(x))
