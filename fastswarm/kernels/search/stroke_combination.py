"""The search behind predictive control: which strokes, taken together, meet the goal.

Stroke a alone displaces the particles by D_a. Strokes on different walls move mostly different
particles, so their displacements nearly add, and cov(X + D_a + D_b + D_c) follows exactly from
each stroke's own change and one cross term for each pair. Some hundred strokes simulated one at a
time thus rank some million sequences.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastswarm.kernels.compiler.decorators import inline, kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Library(NamedTuple):
    """s strokes in f families. Moments are in units of the goal's error scale."""

    changes: Floats  # (3, s)
    cross: Floats  # (s, 3, s)
    costs: Floats  # (s,)
    first: Ints  # (f + 1,): where each family's strokes begin
    walls: Ints  # (f,): a bit for each wall that the family uses


@kernel
def cross_terms(shifts: Floats, scale: Floats, cross: Floats) -> None:
    """Add cov(D_a, D_b) and its transpose to `cross`, from centred displacements (n, 2, s)."""
    n, _, s = shifts.shape
    for a in range(s):
        xx, yy, xy = cross[a, 0], cross[a, 1], cross[a, 2]
        for i in range(n):
            xs, ys = shifts[i, 0], shifts[i, 1]
            x, y = xs[a] / n, ys[a] / n
            p, q, u, v = 2 * x / scale[0], 2 * y / scale[1], x / scale[2], y / scale[2]
            for b in range(s):
                xx[b] += p * xs[b]
                yy[b] += q * ys[b]
                xy[b] += u * ys[b] + v * xs[b]


@inline
def _best_last(lib: Library, family: int, errors: Floats) -> tuple[float, int]:
    """The family's best score and stroke, given the (3, s) errors that each stroke would leave."""
    best, which = math.inf, -1
    for c in range(lib.first[family], lib.first[family + 1]):
        score = math.sqrt(errors[0, c] ** 2 + errors[1, c] ** 2 + errors[2, c] ** 2) + lib.costs[c]
        if score < best:
            best, which = score, c
    return best, which


@inline
def _add_stroke(lib: Library, errors: Floats, b: int, a: int, begin: int, out: Floats) -> None:
    """The errors that the strokes from `begin` on leave with `b` added, after `a` if not -1."""
    for k in range(3):
        own = lib.changes[k, b] + (lib.cross[a, k, b] if a >= 0 else 0.0)
        source, cross, target = errors[k, begin:], lib.cross[b, k, begin:], out[k, begin:]
        for c in range(len(target)):
            target[c] = source[c] + own + cross[c]


@inline
def _offer(
    scores: Floats, members: Ints, at: tuple[int, ...], score: float, strokes: tuple[int, ...]
) -> None:
    if score < scores[at]:
        scores[at] = score
        members[at][0], members[at][1], members[at][2] = strokes


@kernel
def best_combinations(lib: Library, errors: Floats, scores: Floats, members: Ints) -> None:
    """For each set of up to three families on different walls, find its best strokes.

    `errors` is (3, 3, s): first the errors that each stroke leaves alone, then scratch. A score is
    the size of the error that remains plus the strokes' costs. Lowers `scores` (f, f, f) and sets
    `members` (f, f, f, 3), padded with -1. A set of fewer than three repeats its last family.
    """
    f, first, walls = len(lib.walls), lib.first, lib.walls
    one, two, three = errors[0], errors[1], errors[2]
    for i in range(f):
        score, a = _best_last(lib, i, one)
        _offer(scores, members, (i, i, i), score, (a, -1, -1))
        for a in range(first[i], first[i + 1]):
            _add_stroke(lib, one, a, -1, first[i + 1], two)
            for j in range(i + 1, f):
                if walls[i] & walls[j]:
                    continue
                score, b = _best_last(lib, j, two)
                _offer(scores, members, (i, j, j), score + lib.costs[a], (a, b, -1))
                for b in range(first[j], first[j + 1]):
                    _add_stroke(lib, two, b, a, first[j + 1], three)
                    spent = lib.costs[a] + lib.costs[b]
                    for k in range(j + 1, f):
                        if not (walls[i] | walls[j]) & walls[k]:
                            score, c = _best_last(lib, k, three)
                            _offer(scores, members, (i, j, k), score + spent, (a, b, c))
