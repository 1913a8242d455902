"""A program or a command line written for a release still runs. Additions are free."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.promises.surface import describe, describe_commands, describe_name

RELEASES = sorted(Path(__file__).parent.glob("released/*/surface.json"))
POSITIONAL = ("positional_only", "positional_or_keyword")
# Defaults that were corrected, and with which a released program still runs.
CORRECTED = {
    # The old one left too little time for a board that the port's opening resets.
    "fastswarm.hardware:Relay changed the default of timeout",
    # The old ones lost robots in dim or pale pictures.
    "fastswarm.hardware:Tracker changed the default of min_saturation",
    "fastswarm.hardware:Tracker changed the default of min_value",
}


def same_default(old, new):
    """A new None may stand for the old value, where a new argument now decides it."""
    return new in (old, "None") or "object" in (old, new)


def parameter_breaks(old, new):
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in [each[1] for each in new]:
                yield f"lost its {kind} parameter"
        elif name not in now:
            yield f"lost the parameter {name}"
        else:
            new_place, new_kind, new_default = now[name]
            if new_kind not in (kind, "positional_or_keyword") or (
                kind in POSITIONAL and new_place != place
            ):
                yield f"moved the parameter {name}"
            if default and not (new_default and same_default(*default, *new_default)):
                yield f"changed the default of {name}"
    for name, (_, kind, default) in now.items():
        if not (default or kind.startswith("var_") or name in [each[0] for each in old]):
            yield f"requires the new parameter {name}"


def fact_breaks(old, new):
    if "parameters" in old:
        if "parameters" in new:
            yield from parameter_breaks(old["parameters"], new["parameters"])
        else:
            yield "cannot be called"
    if lost := set(old.get("bases", [])) - set(new.get("bases", [])):
        yield f"is no longer a {' or '.join(sorted(lost))}"
    if "fields" in old and old["fields"] != new.get("fields"):
        yield "unpacks differently"
    if old.get("settable") and not new.get("settable", True):
        yield "cannot be assigned"
    if "values" in old:
        if new["values"] not in (old["values"], -1) or old["repeats"] > new["repeats"]:
            yield "takes another number of values"
        if new["required"] > old["required"]:
            yield "is now required"
        if not (old["required"] or old["default"] == "None") and not same_default(
            old["default"], new["default"]
        ):
            yield "changed its default"


def breaks(old, new):
    found = [f"{path} is gone" for path in old if path not in new]
    for path, facts in new.items():
        if path in old:
            found += [f"{path} {fault}" for fault in fact_breaks(old[path], facts)]
        elif facts.get("required") and path.rpartition(" ")[0] in old:
            found.append(f"{path} is new and required")
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_nothing_that_was_released_breaks(release):
    old, new = json.loads(release.read_text()), describe_commands()
    for path in old:
        if ":" in path and "." not in path.partition(":")[2]:
            new |= describe_name(path)
    assert {"fastswarm:Swarm.step", "fastswarm.arena:Box", "fastswarm run --force"} <= set(old)
    assert set(breaks(old, new)) - CORRECTED == set()


@pytest.mark.parametrize(
    ("successor", "fault"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, None),
        (lambda a=0, b=None, c=2: 0, None),
        (lambda a, d=0, b=1, *, c=2: 0, "moved the parameter b"),
        (lambda a, *, b=1, c=2: 0, "moved the parameter b"),
        (lambda a, b=1: 0, "lost the parameter c"),
        (lambda a, b, *, c=2: 0, "changed the default of b"),
        (lambda a, b=5, *, c=2: 0, "changed the default of b"),
        (lambda a, b=1, *, c=2, d: 0, "requires the new parameter d"),
        (3, "cannot be called"),
    ],
)
def test_a_changed_signature_is_judged(successor, fault):
    old = describe("f", lambda a, b=1, *, c=2: 0)
    assert breaks(old, describe("f", successor)) == ([f"f {fault}"] if fault else [])


def test_a_changed_class_is_judged():
    class Old(NamedTuple):
        x: int

        def size(self): ...

    class New(NamedTuple):
        x: int
        y: int = 0

    Old.__module__ = New.__module__ = "fastswarm"
    found = breaks(describe("C", Old), describe("C", New))
    assert found == ["C.size is gone", "C unpacks differently"]


def test_a_changed_flag_is_judged():
    flag = {"required": False, "values": 1, "repeats": False, "default": "3"}
    old = {"go": {}, "go -n": flag, "go -q": flag}
    new = {"go": {}, "go -n": flag | {"default": "4"}}
    assert breaks(old, new | {"go -x": flag, "go -y": flag | {"required": True}}) == [
        "go -q is gone",
        "go -n changed its default",
        "go -y is new and required",
    ]
