"""How a notebook shows a swarm and a recording. Matplotlib is not loaded for it."""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Arena, wall_loops
from fastswarm.moments import Moments

_PIXELS = 360  # of the arena's longer side
_MARGIN = 2
_CAPTION = 20
_SMALLEST_DOT = 1.2  # radius, in pixels
# A notebook's file stores every output, so both kinds are kept small.
_MOST_PARTICLES = 3000
_MOST_ROWS = 11


def evenly(count: int, most: int) -> Array:
    """Up to `most` indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def shown_samples(count: int) -> Array:
    return evenly(count, _MOST_ROWS)


def swarm_svg(arena: Arena, positions: Array, radius: Array, time: float) -> str:
    """The first replica of (replicas, n, 2) positions. `radius` broadcasts to (replicas, n)."""
    replicas, n, _ = positions.shape
    low, high = arena.bounds
    scale = _PIXELS / (high - low).max()
    width, height = (high - low) * scale + 2 * _MARGIN

    def pixels(points: Array) -> Array:
        return (points - (low[0], high[1])) * (scale, -scale) + _MARGIN

    loops = ("L".join(f"{x:.1f} {y:.1f}" for x, y in pixels(loop)) for loop in wall_loops(arena))
    walls = "".join(f"M{loop}Z" for loop in loops)
    shown = evenly(n, _MOST_PARTICLES)
    radii = np.maximum(np.broadcast_to(radius, (replicas, n))[0, shown] * scale, _SMALLEST_DOT)
    discs = "".join(
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{r:.1f}"/>'
        for (x, y), r in zip(pixels(positions[0, shown]), radii, strict=True)
    )
    caption = f"{len(shown):,} of " * (len(shown) < n) + f"{n:,} particle{'s' * (n > 1)}"
    caption += f", time {time:.4g}" + f", replica 0 of {replicas:,}" * (replicas > 1)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_PIXELS + 2 * _MARGIN}" '
        f'height="{height + _CAPTION:.0f}"><rect width="100%" height="100%" fill="white"/>'
        f'<rect width="{width:.0f}" height="{height:.0f}" fill="#d9d9d9"/>'
        f'<path d="{walls}" fill="white" fill-rule="evenodd" stroke="#333"/>'
        f'<g fill="#1f77b4">{discs}</g>'
        f'<text x="{_MARGIN}" y="{height + 14:.0f}" font-family="sans-serif" font-size="11" '
        f'fill="#333">{caption}</text></svg>'
    )


def moments_html(times: Array, moments: Moments, samples: int) -> str:
    """A row for each of the `times`, which were chosen from so many `samples`."""
    mean, cov = moments.mean.reshape(len(times), -1, 2), moments.cov.reshape(len(times), -1, 4)
    values = np.concatenate([mean, cov[..., [0, 3, 1]]], axis=2).mean(axis=1)
    names = ("time", "mean x", "mean y", "var x", "var y", "cov xy")
    head = "".join(f"<th>{name}</th>" for name in names)
    rows = ("".join(f"<td>{x:.4g}</td>" for x in row) for row in np.column_stack([times, values]))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    caption = f"{len(times)} of " * (len(times) < samples) + f"{samples:,} samples"
    caption += f", averaged over {mean.shape[1]:,} replicas" * (mean.shape[1] > 1)
    return (
        f"<table><caption>Recording: {caption}</caption>"
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )
