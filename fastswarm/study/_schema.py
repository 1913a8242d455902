"""The keys of a version-1 scenario."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fastswarm._base import validation

VERSION = 1
MAX_POINTS = 100_000


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise ValueError("must be a number, not NaN")
    return value


def _whole(value: Any) -> Any:
    """TOML reads 1e4 as a float. Beyond 2**53 a float may not be the number that was typed."""
    return (
        int(value) if type(value) is float and value.is_integer() and abs(value) < 2**53 else value
    )


Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=10**9), BeforeValidator(_whole)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Matrix = Annotated[list[Pair], Field(min_length=2, max_length=2)]
Replicas = Annotated[
    Annotated[int, Field(ge=0)], BeforeValidator(lambda v: 10**9 * v if isinstance(v, bool) else v)
]


class Table(validation.Table):
    def _variant(self, name: str, needs: str, allows: str = "") -> Self:
        """Check the keys of one variant of a table; both lists are separated by spaces."""
        for key in needs.split():
            if key not in self.model_fields_set:
                raise ValueError(f"needs '{key}' for {name}")
        for key in self.given(*needs.split(), *allows.split()):
            raise ValueError(f"sets '{key}', which does not apply to {name}")
        return self


class WallTable(Table):
    model: Literal["no-slip", "coulomb", "boundary-layer"] = "no-slip"
    mu: Annotated[float, AfterValidator(_not_nan)] | None = None
    thickness: Number | None = None
    slip: Number | None = None
    profile: Literal["parabolic", "linear"] | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if "model" not in self.model_fields_set and self.given(*SIDES, "edges", "obstacles"):
            raise ValueError('needs \'model\': "coulomb", "no-slip" or "boundary-layer"')
        needs, allows = {
            "no-slip": ("", ""),
            "coulomb": ("mu", ""),
            "boundary-layer": ("thickness", "slip profile"),
        }[self.model]
        others = " ".join((*SIDES, "obstacles"))
        return self._variant(f'model = "{self.model}"', needs, f"{allows} model edges {others}")


SIDES = ("bottom", "right", "top", "left")


class WallsTable(WallTable):
    bottom: WallTable | None = None
    right: WallTable | None = None
    top: WallTable | None = None
    left: WallTable | None = None
    edges: list[WallTable] | None = None
    obstacles: WallTable | None = None

    @model_validator(mode="after")
    def _edges_alone(self) -> Self:
        return self if self.edges is None else self._variant("a list of edges", "edges")


class ShapeTable(Table):
    # A study's identity follows the order of the keys, so new ones go last.
    shape: str
    width: Positive | None = None
    height: Positive | None = None
    radius: Positive | None = None
    vertices: list[Pair] | None = None
    center: Pair | None = None


class ObstacleTable(ShapeTable):
    shape: Literal["box", "circle", "polygon"]
    wall: WallTable | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        needs = {"box": "width height center", "circle": "radius center", "polygon": "vertices"}
        return self._variant(f'shape = "{self.shape}"', needs[self.shape], "shape wall")


class ArenaTable(ShapeTable):
    shape: Literal["box", "circle", "polygon", "maze"] = "box"
    obstacles: list[ObstacleTable] = Field(default_factory=list)
    file: str | None = None
    pixel: Positive = 1.0
    tolerance: NonNegative = 0.5
    invert: bool = False

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.shape == "maze" and self.file is not None:
            options = "shape obstacles pixel tolerance invert"
            return self._variant("a maze from a file", "file", options)
        if self.shape == "maze" and self.vertices is None:
            raise ValueError("needs 'vertices' or 'file' for shape = \"maze\"")
        if self.file is not None:
            raise ValueError("sets 'file', which needs shape = \"maze\"")
        needs = {"box": "width height", "circle": "radius"}.get(self.shape, "vertices")
        allows = "shape obstacles" + " center" * (self.shape == "circle")
        return self._variant(f'shape = "{self.shape}"', needs, allows)


class SwarmTable(Table):
    n: Count | None = None
    radius: NonNegative = 0.0
    noise: NonNegative = 0.0
    speed_spread: NonNegative = 0.0
    heading_spread: NonNegative = 0.0
    collisions: bool = True
    tolerance: Positive = 0.01
    dtype: Literal["float64", "float32"] = "float64"


class StartTable(Table):
    layout: Literal["grid", "uniform", "gaussian", "scattered"] = "grid"
    pitch: Positive | None = None
    center: Pair | None = None
    columns: Any = None  # a grid's count, or a file's names; checked where it is used
    jitter: NonNegative | None = None
    mean: Pair | None = None
    cov: Matrix | None = None
    positions: Annotated[list[Pair], Field(min_length=1)] | None = None
    file: str | None = None
    frame: int = 0
    point: int | None = None
    replica: int | None = None
    decimal: str | None = None
    dataset: str | None = None
    encoding: str | None = None
    scale: Positive | None = None
    flip_y: Any = None
    offset: Pair | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.file is not None:
            options = "frame point replica columns dataset decimal encoding scale flip_y offset"
            return self._variant("a start from a file", "file", options)
        if self.positions is not None:
            return self._variant("a list of positions", "positions")
        needs, allows = {
            "grid": ("", "pitch center columns jitter"),
            "gaussian": ("cov", "mean"),
        }.get(self.layout, ("", ""))
        return self._variant(f'layout = "{self.layout}"', needs, f"layout {allows}")


class StepTable(Table):
    velocity: Pair | None = None
    dt: NonNegative | None = None
    move: Pair | None = None
    degrees: Number | None = None
    distance: NonNegative | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.model_fields_set not in ({"velocity", "dt"}, {"move"}, {"degrees", "distance"}):
            raise ValueError("needs 'move', or 'velocity' and 'dt', or 'degrees' and 'distance'")
        return self


class InputsTable(Table):
    steps: Annotated[list[StepTable], Field(min_length=1)] | None = None
    speed: Positive = 1.0
    file: str | None = None
    columns: Any = None
    dt: Positive | None = None
    decimal: str | None = None
    encoding: str | None = None
    repeat: Count = 1

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.file is not None:
            return self._variant("inputs from a file", "file", "columns dt decimal encoding repeat")
        if self.steps is None:
            raise ValueError("needs 'steps' or 'file'")
        if "speed" in self.model_fields_set and all(step.velocity for step in self.steps):
            raise ValueError("sets 'speed', but every step has its own velocity")
        return self._variant("a list of steps", "steps", "speed repeat")


class PlanTable(Table):
    file: str
    speed: Positive = 1.0
    tolerance: Positive | None = None


class GoalTable(Table):
    var_x: Positive
    var_y: Positive
    cov_xy: Number | None = None
    correlation: Number | None = None
    time: NonNegative = 0.0

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.cov_xy is not None and self.correlation is not None:
            raise ValueError("sets both 'cov_xy' and 'correlation'; keep one")
        return self


class ControlTable(Table):
    method: Literal["predictive", "staged"] = "predictive"
    goal: GoalTable | None = None
    goals: Annotated[list[GoalTable], Field(min_length=1)] | None = None
    max_time: Positive
    speed: Positive = 1.0
    tolerance: Annotated[Positive, Field(lt=1)] = 0.05
    hold: Positive | None = None
    model_walls: WallsTable | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if (self.goal is None) == (self.goals is None):
            raise ValueError("needs either 'goal' or 'goals'")
        return self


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


Seed = Annotated[int, Field(ge=0, lt=2**63)]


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


class StudyTable(Table):
    """The keys that all points share."""

    version: int
    title: str = ""
    replicas: Count = 1
    seed: Seed = 0
    record: RecordTable = Field(default_factory=lambda: RecordTable())
    sweep: dict[str, Any] = Field(default_factory=dict)
