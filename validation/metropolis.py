"""Hard discs in a box under a steady input, sampled from Boltzmann's distribution."""

import numba
import numpy as np


@numba.njit(cache=True)
def _sample(points, radii, width, height, length, samples, sweeps, seed):
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator)
    draw = np.random.random
    found = np.empty((samples, len(points), 2))
    for sample in range(samples):
        for trial in range(sweeps * len(points)):
            i, reach = trial % len(points), 0.5 * 0.1 ** draw()
            x, y = points[i, 0] + reach * (2 * draw() - 1), points[i, 1] + reach * (2 * draw() - 1)
            if not (radii[i] <= x <= width - radii[i] and radii[i] <= y <= height - radii[i]):
                continue
            if draw() > np.exp((points[i, 1] - y) / length):
                continue
            overlaps = 0
            for j in range(len(points)):
                square = (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2
                overlaps += (square < (radii[i] + radii[j]) ** 2) & (j != i)
            if not overlaps:
                points[i] = x, y
        found[sample] = points
    return found


def metropolis(start, radii, box, length, samples, sweeps=20, seed=0):
    """(samples, n, 2) discs about 1 across, with a density that falls as `exp(-y / length)`.

    For the input (0, -u), `length` is `noise^2 / (2 u)`. The first fifth is run and left out.
    """
    points, radii = np.array(start, float), np.array(np.broadcast_to(radii, len(start)), float)
    found = _sample(points, radii, box.width, box.height, length, samples * 5 // 4, sweeps, seed)
    return found[-samples:]
