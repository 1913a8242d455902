"""Placing robots on goals in closed loop, with real friction, noise and unequal speeds."""

from fastswarm.control.placing._control import PlacingControl
from fastswarm.control.placing._place import PlaceResult, place
from fastswarm.control.placing._staging import Staging, stage_formation

__all__ = ["PlaceResult", "PlacingControl", "Staging", "place", "stage_formation"]
