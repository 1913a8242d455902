"""The tables of a scenario that drive the swarm: commands, a plan or a controller."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fastswarm.study._schema_scene import WallsTable
from fastswarm.study._schema_values import Count, NonNegative, Number, Pair, Positive, Table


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


class PlaceTable(Table):
    goals: Annotated[list[Pair], Field(min_length=1)]
    max_time: Positive
    speed: Positive = 1.0
    tolerance: Positive = 0.01
    hold: Positive | None = None
    model_walls: WallsTable | None = None


class DeliverTable(Table):
    goal: Pair | None = None
    within: Positive
    share: Annotated[Positive, Field(le=1)] = 0.95
    max_time: Positive
    speed: Positive = 1.0
    hold: Positive | None = None
    model_walls: WallsTable | None = None
