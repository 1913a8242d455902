"""The settings that the search may try for each peer, as ladders of values."""

from typing import NamedTuple

from benchmarks import scenes

Settings = dict[str, float | str]


def _geometric(first: float, ratio: float, count: int) -> tuple[float, ...]:
    return tuple(float(f"{first * ratio**k:.2g}") for k in range(count))


RELAXATIONS = _geometric(2**-4, 2**0.25, 29)
STEPS = _geometric(0.32, 2**-0.25, 40)
COUNTS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128)


class Space(NamedTuple):
    start: Settings
    # The first ladder is the effort, ordered towards accuracy.
    ladders: dict[str, tuple]
    # For the first guess at a new size: the power of the pile's depth that a setting follows.
    growth: dict[str, float] = {}  # noqa: RUF012
    # Where the frictionless pile starts, which needs far harder discs than the overlap limits do.
    hard: Settings = {}  # noqa: RUF012
    # The setting that saves time and shifts the moments as it grows, and its ladder.
    licence: tuple[str, tuple[float, ...]] = ("relaxation", RELAXATIONS)


SPACES = {
    "LAMMPS": Space(
        {"stiffness": 3400, "courant": 0.7, "damping": 0, "wall_damping": 0.7, "skin": 0.6},
        {
            "stiffness": _geometric(1000, 2**0.125, 60),
            "courant": (0.5, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9),
            "damping": (0, 0.1, 0.2, 0.4),
            "wall_damping": (0.1, 0.4, 0.7, 1.0),
            "skin": (0.2, 0.3, 0.45, 0.6, 0.7, 0.9),
        },
        {"stiffness": 1},
        {"stiffness": 32000, "relaxation": 0.11},
    ),
    "Box2D 2.3": Space(
        {"step": 0.02, "iterations": 8, "corrections": 3, "metres": 2},
        {"step": STEPS, "iterations": COUNTS, "corrections": COUNTS, "metres": (1, 1.5, 2, 3, 4)},
        {"step": -0.5, "iterations": 0.5},
        {"step": 0.0071, "iterations": 16, "corrections": 6, "metres": 4, "relaxation": 0.12},
    ),
    "Box2D 3": Space(
        {"step": 0.04, "substeps": 8, "damping": 2, "metres": 0.25},
        {
            "step": STEPS,
            "substeps": COUNTS,
            "damping": (0.25, 0.5, 1, 2, 5, 10),
            "metres": (0.06, 0.12, 0.25, 0.5, 1),
        },
        {"substeps": 0.5},
        {"step": 0.04, "substeps": 32, "relaxation": 0.12},
    ),
    "pymunk": Space(
        {"step": 0.02, "iterations": 8, "bias": 0.6, "slop": 0.002, "cell": 0},
        {
            "step": STEPS,
            "iterations": COUNTS,
            "bias": (0.1, 0.3, 0.6, 0.9),
            "slop": (0.0005, 0.002, 0.005),
            "cell": (0, 1, 2),
        },
        {"step": -0.5, "iterations": 0.5},
        {"step": 0.0071, "iterations": 24, "slop": 0.0005, "relaxation": 0.12},
    ),
}

_SOFT = Space(
    {"stiffness": 100, "courant": 0.7, "swell": -0.045, "wall": 1, "skin": 0.6, "stray": 0.5}
    | {"rng": "uniform"},
    {
        "stiffness": _geometric(25, 2**0.125, 100),
        "swell": tuple(round(0.005 * k, 3) for k in range(-24, 11)),
        "wall": (0.5, 0.7, 1, 1.4, 2, 2.8),
        "skin": (0.1, 0.15, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0),
        "stray": (0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0),
        "rng": ("uniform", "gaussian"),
    },
    licence=("courant", tuple(round(0.025 * k, 3) for k in range(8, 41))),
)
# No check bounds the swell here, so it ends where true hard discs would miss the equilibrium.
_HARD = _SOFT._replace(
    start=_SOFT.start
    | {"stiffness": 9900, "courant": 0.3, "swell": 0.0075, "skin": 0.2, "stray": 0.3},
    ladders=_SOFT.ladders | {"swell": (0.0075,)},
)


def space_of(case: scenes.Case, peer: str) -> Space:
    if case.noisy:
        return _HARD if case.hard else _SOFT
    return SPACES[peer]
