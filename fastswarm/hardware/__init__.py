"""The light rig: relays, streaming, position sources and a simulated stand-in."""

from fastswarm._base.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, __file__)

__all__ = [
    "Camera",
    "CommandLog",
    "ControlRun",
    "Relay",
    "RelayError",
    "Rig",
    "SimulatedRig",
    "Tracker",
    "play",
    "run_controller",
    "stream",
]
