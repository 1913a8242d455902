"""An arena's walls as closed lines, and as a picture for notebooks."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena._any import Arena
from fastswarm.arena._maze import Maze
from fastswarm.arena._shapes import Circle

_ARC_STEP = math.tau / 128
_PIXELS = 300


def wall_loops(arena: Arena) -> list[Array]:
    """Each closed wall as (k, 2) points, with arcs as short chords.

    Those of a maze or a circle run with the free space on their left.
    """
    if isinstance(arena, Circle):
        angles = np.arange(0, math.tau, _ARC_STEP)
        return [arena.center + arena.radius * np.stack([np.cos(angles), np.sin(angles)], axis=1)]
    if not isinstance(arena, Maze):
        return [arena.vertices]
    from fastswarm.arena._boundary import numbered

    boundary, loops = arena._boundary, []
    chords = np.ceil(np.abs(boundary.sweeps) / _ARC_STEP) * (boundary.radius > 0)
    chords = np.where(boundary.side == 0, 1, chords).astype(np.int64)
    unseen = dict(enumerate(boundary.following.tolist()))
    for k in range(len(chords)):
        members = []
        while k in unseen:
            members.append(k)
            k = unseen.pop(k)
        if members:
            member, step = numbered(chords[members])
            piece = np.array(members)[member]
            loops.append(boundary.points(piece, step / chords[piece]))
    return [loop for loop in loops if len(loop) > 2]


def svg_of(arena: Arena) -> str:
    low, high = arena.bounds
    scale = _PIXELS / (high - low).max()
    width, height = (high - low) * scale + 4
    loops = ((loop - (low[0], high[1])) * (scale, -scale) + 2 for loop in wall_loops(arena))
    path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in loop) + "Z" for loop in loops)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}">'
        '<rect width="100%" height="100%" fill="#d9d9d9"/>'
        f'<path d="{path}" fill="white" fill-rule="evenodd" stroke="#333"/></svg>'
    )
