"""Other people's files and simulators. The Gymnasium environments are in `interop.gym`."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = ["read_positions", "read_schedule", "write_trajectory"]
