"""The model's rules, checked after every command of a scene."""

import math
import warnings

import numpy as np
import shapely
from scipy.spatial.distance import cdist

import fastswarm as fs

# Each rule gives a figure, which must not exceed its limit.
LIMITS = {
    "overlap": 1.001,  # in tolerances, unless the swarm warned
    "wall": 1e-6,  # diameters into a wall
    "crossing": 0.0,  # discs whose short move passed through a wall
    "speed": 0.5,  # tolerances by which the root-mean-square move exceeds 1.002 of the command
    "alone": 3.0,  # tolerances between a disc that met no other and an independent particle
    "momentum": 0.01,  # tolerances by which the mean of discs clear of the walls misses its command
}


def _outlines(arena):
    """The walls as shapely sees them. A circle is a fine polygon, close enough to be crossed."""

    def shape(part):
        if isinstance(part, fs.Circle):
            return shapely.Point(part.center).buffer(part.radius, 64)
        return shapely.Polygon(getattr(part, "vertices", part))

    free = shape(arena.outline).difference(shapely.union_all([*map(shape, arena.obstacles)]))
    shapely.prepare(walls := free.boundary)
    return walls


def _gaps(points, radii):
    return cdist(points, points) - radii - radii[:, None] + np.diag(np.full(len(points), np.inf))


def _alone(scene, before, after, commanded, apart):
    """A few of the discs that were too far apart to meet, against independent particles."""
    worst, radii = 0.0, np.broadcast_to(scene.radius, len(before))
    for i in np.flatnonzero(apart)[:4]:
        boundary, point = fs.embed.make_boundary(scene.arena, scene.wall, radii[i]), before[[i]]
        fs.embed.advance(boundary, point, (commanded[i].real, commanded[i].imag))
        worst = max(worst, math.dist(point[0], after[i]))
    return worst


def check(scene):
    """The worst figure of each rule, and whether the swarm warned of overlap."""
    swarm, n = scene.swarm(), len(scene.starts)
    radii, tolerance = np.broadcast_to(scene.radius, n), swarm.tolerance
    walls = _outlines(scene.arena) if isinstance(scene.arena, fs.Maze) else None
    layer = max(getattr(wall, "thickness", 0.0) for wall in swarm.wall)
    rough = (getattr(w, "mu", math.inf) for w in swarm.wall if not hasattr(w, "thickness"))
    grip = math.hypot(1, min(max(rough, default=0.0), 4))
    worst, warned, compared = dict.fromkeys(LIMITS, 0.0), False, 0
    for u, dt in zip(scene.inputs, scene.dt, strict=True):
        before = swarm.positions
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            swarm.step(u, dt)
        warned |= any("discs overlap" in str(warning.message) for warning in caught)
        after, found = swarm.positions, {}
        moved, commanded = (after - before) @ (1, 1j), scene.gains * complex(*u) * dt
        diffused = swarm.noise * math.sqrt(dt)
        overlap = (-_gaps(after, radii) / (2 * np.minimum.outer(radii, radii))).max()
        found["overlap"] = (
            0.0 if warned and overlap <= swarm.overlap * 1.001 else overlap / tolerance
        )
        found["wall"] = (radii - scene.arena.clearance(after)).max()
        if walls is not None and abs(commanded).max() + 5 * diffused < 0.15:
            paths = shapely.linestrings(np.stack([before, after], axis=1))
            found["crossing"] = shapely.intersects(walls, paths).sum()
        # Friction turns a hop off a wall into up to four times that along it, for a lone disc too.
        allowed = 1.002 * np.linalg.norm(commanded) + diffused * (math.sqrt(2 * n) + 5 * grip)
        found["speed"] = (np.linalg.norm(moved) - allowed) / math.sqrt(n) / tolerance
        # No disc can be faster than all of them together.
        reach = np.linalg.norm(commanded) + 5 * tolerance
        if not swarm.noise and (scene.arena.clearance(before) - radii).min() > reach + layer:
            found["momentum"] = abs((moved - commanded).mean()) / tolerance
        if not swarm.noise and dt > 1e-3 and compared < 6:
            apart = _gaps(before, radii).min(axis=1) > reach + abs(commanded).max()
            found["alone"] = _alone(scene, before, after, commanded, apart) / tolerance
            compared += apart.any()
        for rule, figure in found.items():
            worst[rule] = max(worst[rule], figure if math.isfinite(figure) else math.inf)
    return worst, warned


def broken(figures):
    return {rule: figure for rule, figure in figures.items() if figure > LIMITS[rule]}
