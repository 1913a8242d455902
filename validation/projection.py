"""Hard discs in a convex polygon, by one exact projection in each step.

The velocities are the nearest to the input that close no gap: a small quadratic programme, which an
interior-point method solves. Nothing here is shared with the engine.
"""

import math

import clarabel
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

_REACH = 15  # steps: a squeezed disc is much faster than the input
_FRICTION_ROUNDS = 4


def _rows(columns, values, n):
    """A sparse row for each row of `columns`, which holds discs, with (x, y) `values` for each."""
    m, k = columns.shape
    places = (2 * columns[..., None] + (0, 1)).ravel()
    return sparse.csr_array((values.ravel(), places, np.arange(m + 1) * 2 * k), (m, 2 * n))


def _project(wanted, rows, gaps, tangents, grips):
    """Minimise `|v - wanted|^2 / 2 + grips . |tangents v|` with `gaps + rows v >= 0`."""
    size, m = len(wanted), len(grips)
    slack = sparse.eye_array(m)
    blocks = [[-rows, None], [tangents, -slack], [-tangents, -slack]] if m else [[-rows]]
    bounds = np.r_[gaps, np.zeros(2 * m)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sparse.diags_array(np.r_[np.ones(size), np.zeros(m)], format="csc"),
        np.r_[-wanted, grips],
        sparse.block_array(blocks, format="csc"),
        bounds,
        [clarabel.NonnegativeConeT(len(bounds))],
        settings,
    ).solve()
    return np.array(found.x[:size]), np.array(found.z[: len(gaps)])


def hard_discs(positions, radii, vertices, mu, moves, step):
    """Where (n, 2) discs end after the displacements `moves`, within anticlockwise `vertices`."""
    points, n = np.array(positions, float), len(positions)
    radii, corners = np.broadcast_to(radii, n), np.asarray(vertices, float)
    edges = np.roll(corners, -1, axis=0) - corners
    normals = edges[:, ::-1] * (-1, 1) / np.hypot(*edges.T)[:, None]
    loads = np.zeros((n, len(corners)))
    for move in np.asarray(moves, float):
        steps = math.ceil(math.hypot(*move) / step)
        h = math.hypot(*move) / steps
        wanted = np.tile(move / steps / h, n)
        for _ in range(steps):
            i, j = KDTree(points).query_pairs(2 * radii.max() + _REACH * h, output_type="ndarray").T
            apart = points[j] - points[i]
            distance = np.hypot(*apart.T)
            apart /= distance[:, None]
            clear = points @ normals.T - (normals * corners).sum(axis=1) - radii[:, None]
            disc, wall = np.nonzero(clear < _REACH * h)
            if len(i) + len(disc) == 0:
                points += move / steps
                continue
            walls = _rows(disc[:, None], normals[wall], n)
            rows = sparse.vstack([walls, _rows(np.c_[i, j], np.c_[-apart, apart], n)])
            gaps = np.r_[clear[disc, wall], distance - radii[i] - radii[j]].clip(0) / h
            rough = (normals[wall] @ move <= 0) & (mu > 0)
            tangents = _rows(disc[rough, None], normals[wall[rough], ::-1] * (1, -1), n)
            # Friction is bounded by loads that depend on it, so the two are found in turn.
            for _ in range(_FRICTION_ROUNDS if rough.any() else 1):
                grips = mu * loads[disc, wall][rough]
                velocity, forces = _project(wanted, rows, gaps, tangents, grips)
                loads[:] = 0
                loads[disc, wall] = forces[: len(disc)]
            points += h * velocity.reshape(n, 2)
    return points
