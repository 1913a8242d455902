"""Routes that gather particles on a grid."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = ["Route", "plan_gather"]
