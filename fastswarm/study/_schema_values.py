"""The kinds of value that a scenario's keys take."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field

from fastswarm._base import validation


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
Friction = Annotated[float, AfterValidator(_not_nan)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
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
