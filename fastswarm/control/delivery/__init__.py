"""Bringing a swarm to one place, in any arena."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = ["DeliverResult", "DeliveryControl", "deliver"]
