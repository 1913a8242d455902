"""The regions that hold a swarm."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = ["Arena", "Box", "Circle", "Maze", "Polygon"]
