"""Particle swarms that share one input and are shaped by friction with the walls."""

from fastswarm._base.lazy import lazy_names
from fastswarm._base.version import __version__

# These share their modules' names, which a later import of the module would otherwise take.
from fastswarm.moments import moments
from fastswarm.settled import settled

# The rest load at first use, so that an import loads neither Numba, h5py nor Matplotlib.
__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = [
    "BoundaryLayer",
    "Box",
    "Circle",
    "Coulomb",
    "FastswarmError",
    "InputError",
    "Maze",
    "Moments",
    "NoSlip",
    "Plan",
    "Polygon",
    "Recording",
    "Swarm",
    "__version__",
    "deliver",
    "embed",
    "layouts",
    "load_results",
    "moments",
    "nearest_settled",
    "place",
    "plan_formation",
    "plan_gather",
    "plan_pair",
    "read_positions",
    "run_study",
    "settled",
    "steer",
]
