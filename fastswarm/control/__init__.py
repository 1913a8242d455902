"""Feedback controllers: each takes `(positions, time)` and returns a velocity."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = [
    "METHODS",
    "Controller",
    "DeliverResult",
    "DeliveryControl",
    "EightDirections",
    "MeanControl",
    "PlaceResult",
    "PlacingControl",
    "SteerResult",
    "VarianceControl",
    "check_goal",
    "deliver",
    "make_controller",
    "place",
    "steer",
]
