"""Monte Carlo studies: run a scenario file, and read its results."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = [
    "Estimate",
    "LabelledArray",
    "Point",
    "Results",
    "Summary",
    "estimate_study",
    "examples",
    "load_results",
    "run_study",
]
