"""Open-loop plans that place every robot with one shared input, by pressing robots on walls."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = ["Plan", "Route", "drift_move", "plan_formation", "plan_gather", "plan_pair"]
