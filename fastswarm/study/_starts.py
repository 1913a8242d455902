"""Trying the start of each distinct swarm, so that a fault is found before any work."""

from dataclasses import replace
from typing import Any

from fastswarm.study._balance import warn_of_balance
from fastswarm.study._scenario import Scenario, blaming
from fastswarm.study._setup import Delivery, NamedLayout, Placing, Setup
from fastswarm.study._simulate import start_swarm
from fastswarm.swarm import Swarm


def require_starts(scenario: Scenario) -> None:
    swarms: dict[tuple[Any, ...], list[Setup]] = {}
    for setup in scenario.setups:
        start = repr(setup.start) if isinstance(setup.start, NamedLayout) else id(setup.start)
        key = setup.arena, setup.sizes, setup.colliding, setup.options["tolerance"], start
        swarms.setdefault((*key, _request(setup)), []).append(setup)
    warned = False
    for setups in swarms.values():
        first = setups[0]
        with blaming(scenario.name), blaming(first.label and f"at {first.label}"):
            swarm = start_swarm(first, 0, 1)
            _require_room_for_any_draw(first)
            _ask_controller(first, swarm)
        positions = swarm.positions[0]
        warned = warned or any(warn_of_balance(s, positions, scenario.name) for s in setups)


def _require_room_for_any_draw(setup: Setup) -> None:
    """A random layout makes room for the radii that it gets, but fixed places cannot."""
    if setup.sizes.mixed and (
        not isinstance(setup.start, NamedLayout) or setup.start.name == "grid"
    ):
        with blaming("with each disc as large as it can be drawn"):
            start_swarm(replace(setup, sizes=setup.sizes.largest()), 0, 1)


def _request(setup: Setup) -> Any:
    """All that `_ask_controller` can refuse, beyond the arena and the swarm."""
    drive = setup.drive
    if isinstance(drive, Placing):
        return drive.goals.tobytes(), drive.options.get("model_wall", setup.wall)
    if isinstance(drive, Delivery):
        return drive.goals.tobytes(), drive.options["within"], drive.options["share"]
    return None


def _ask_controller(setup: Setup, swarm: Swarm) -> None:
    """A controller refuses an impossible request at its first look."""
    drive = setup.drive
    if not isinstance(drive, Placing | Delivery):
        return
    from fastswarm.control import DeliveryControl, PlacingControl

    options, positions = drive.options, swarm.positions[0]
    wall = options.get("model_wall", setup.wall)
    model = {"wall": wall, "radius": swarm.radius, "collisions": setup.colliding}
    if isinstance(drive, Placing):
        PlacingControl(setup.arena, drive.goals, **model)(positions, 0.0)
    else:
        request = {"within": options["within"], "share": options["share"]}
        DeliveryControl(setup.arena, drive.goals[0], **request, **model)(positions, 0.0)
