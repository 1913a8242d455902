"""Two and three discs, whose motion is an ordinary differential equation in one angle.

Each function returns the start, the wall, and the exact end under the input (0, -1) for `time`,
on the floor of `HALL`. Angles are from the vertical.
"""

import math

import numpy as np
from scipy.integrate import solve_ivp

import fastswarm as fs

HALL = fs.Box(60, 30)


def _angle(rate, start, time):
    return solve_ivp(lambda _, a: rate(a[0]), (0, time), [start], rtol=1e-10, atol=1e-14).y[0, -1]


def off_a_held_disc(start, time, radii=(0.5, 0.5)):
    """One disc slides round another that a no-slip floor holds: `R a' = sin a`."""
    reach = sum(radii)

    def at(a):
        return np.array([(0, 0), (math.sin(a), math.cos(a))]) * reach + (30, radii[0])

    return at(start), fs.NoSlip(), at(_angle(lambda a: math.sin(a) / reach, start, time))


def off_a_sliding_disc(start, time, mu):
    """The lower disc is pushed aside, against friction under both their loads.

    With the force f between them it slides at `w = f sin a - mu (1 + f cos a)` if that is positive,
    and contact needs `f = cos a - w sin a`.
    """

    def rates(_, state):
        s, c = math.sin(state[0]), math.cos(state[0])
        w = max((c * (s - mu * c) - mu) / (1 + s * (s - mu * c)), 0.0)
        return [s + w * c, -w]

    def at(a, x):
        return np.array([(0, 0), (math.sin(a), math.cos(a))]) + np.array([30 + x, 0.5])

    end = solve_ivp(rates, (0, time), [start, 0.0], rtol=1e-10, atol=1e-14).y[:, -1]
    return at(start, 0.0), fs.Coulomb(mu), at(*end)


def between_two(start, time, mu):
    """A disc wedges two others apart. Each slides at `w = f sin a - mu (1 + f cos a)`, and
    contact needs `w sin a = (1 - 2 f cos a) cos a`.
    """

    def rate(a):
        s, c = math.sin(a), math.cos(a)
        f = (c + mu * s) / (s * (s - mu * c) + 2 * c * c)
        return max(f * (s - mu * c) - mu, 0.0) / c

    def at(a):
        return np.array([(-math.sin(a), 0), (math.sin(a), 0), (0, math.cos(a))]) + np.array(
            [30, 0.5]
        )

    return at(start), fs.Coulomb(mu), at(_angle(rate, start, time))


def miss(case, time, pieces=1, radius=0.5, tolerance=0.01):
    """The engine's largest distance from the exact end, with the command cut in pieces."""
    start, wall, end = case
    swarm = fs.Swarm(start, HALL, wall, radius, tolerance=tolerance)
    swarm.run([(0, -1)] * pieces, time / pieces)
    return float(np.hypot(*(swarm.positions - end).T).max())
