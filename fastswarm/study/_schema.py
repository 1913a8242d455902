"""The keys of a version-1 scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fastswarm.study._schema_drive import (
    ControlTable,
    DeliverTable,
    InputsTable,
    PlaceTable,
    PlanTable,
)
from fastswarm.study._schema_scene import (
    ArenaTable,
    RegionTable,
    StartTable,
    SwarmTable,
    WallsTable,
)
from fastswarm.study._schema_values import Count, Number, Positive, Replicas, Seed, Table

VERSION = 1
MAX_POINTS = 100_000
DRIVES = ("inputs", "plan", "control", "place", "deliver")


class RecordTable(Table):
    every: Positive | None = None
    positions: Replicas = 0
    final_positions: Replicas = 1


class RangeTable(Table):
    low: Number
    high: Number
    count: Annotated[int, Field(ge=2, le=MAX_POINTS)] | None = None
    log: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("needs 'low' to be less than 'high'")
        if self.log and self.low <= 0:
            raise ValueError("needs a positive 'low' on a logarithmic scale")
        return self


class SweepTable(Table):
    """The options of a sweep. Its other keys name the values that are swept."""

    method: Literal["grid", "sobol", "random"] = "grid"
    samples: Annotated[int, Field(ge=1, le=MAX_POINTS)] | None = None
    common_random_numbers: bool = False

    @model_validator(mode="after")
    def _keys(self) -> Self:
        needs = "" if self.method == "grid" else "samples"
        return self._variant(f'method = "{self.method}"', needs, "method common_random_numbers")


class PointTable(Table):
    """The keys that a sweep may vary."""

    seed: Seed = 0
    arena: ArenaTable | None = None
    walls: WallsTable = Field(default_factory=lambda: WallsTable())
    swarm: SwarmTable = Field(default_factory=lambda: SwarmTable())
    start: StartTable = Field(default_factory=lambda: StartTable())
    inputs: InputsTable | None = None
    plan: PlanTable | None = None
    control: ControlTable | None = None
    place: PlaceTable | None = None
    deliver: DeliverTable | None = None
    region: RegionTable | None = None


class StudyTable(Table):
    """The keys that all points share."""

    version: int
    title: str = ""
    replicas: Count = 1
    seed: Seed = 0
    record: RecordTable = Field(default_factory=lambda: RecordTable())
    sweep: dict[str, Any] = Field(default_factory=dict)
