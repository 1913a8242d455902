"""The tables of a scenario that describe the arena and the swarm in it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fastswarm.study._schema_values import (
    Count,
    Friction,
    Matrix,
    NonNegative,
    Number,
    Pair,
    Positive,
    Seed,
    Table,
)


class WallTable(Table):
    model: Literal["no-slip", "coulomb", "boundary-layer"] = "no-slip"
    mu: Friction | None = None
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


class RegionTable(ShapeTable):
    shape: Literal["box", "circle", "polygon"]

    @model_validator(mode="after")
    def _keys(self) -> Self:
        needs = {"box": "width height center", "circle": "radius center", "polygon": "vertices"}
        return self._variant(f'shape = "{self.shape}"', needs[self.shape], "shape wall")


class ObstacleTable(RegionTable):
    wall: WallTable | None = None


class ArenaTable(ShapeTable):
    shape: Literal["box", "circle", "polygon", "maze", "vessels"] = "box"
    obstacles: list[ObstacleTable] = Field(default_factory=list)
    file: str | None = None
    pixel: Positive = 1.0
    tolerance: NonNegative = 0.5
    invert: bool = False
    seed: Seed = 0

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.shape == "vessels":
            return self._variant('shape = "vessels"', "", "shape seed obstacles")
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
    radius_spread: Annotated[NonNegative, Field(le=0.5)] = 0.0
    radii: Annotated[list[Positive], Field(min_length=1)] | None = None
    shares: list[NonNegative] | None = None

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.radii is not None and "radius" in self.model_fields_set:
            raise ValueError("sets both 'radius' and 'radii'; keep one")
        if self.radius_spread and not (self.radius or self.radii):
            raise ValueError("needs a 'radius' above 0, of which 'radius_spread' is a share")
        if self.shares is not None and len(self.shares) != len(self.radii or ()):
            raise ValueError("needs one of 'radii' for each of 'shares'")
        if self.shares is not None and not any(self.shares):
            raise ValueError("needs one of 'shares' to be above 0")
        return self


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
