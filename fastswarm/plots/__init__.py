"""Pictures. Each `plot_` function draws on the Matplotlib axes that it is given."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = [
    "animate",
    "plot_arena",
    "plot_bands",
    "plot_moments",
    "plot_plan",
    "plot_swarm",
    "plot_sweep",
]
