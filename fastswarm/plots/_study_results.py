"""What the pictures need of a study's results. `fastswarm.study.Results` provides it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from fastswarm._base.checks import Array


class StudyResults(Protocol):
    path: Path
    title: str
    replicas: int
    time: Array
    swept: dict[str, Array]
    sweep_method: str
    log_keys: tuple[str, ...]

    @property
    def points(self) -> Sequence[Any]: ...

    def __contains__(self, name: object) -> bool: ...

    def summary(
        self,
        name: str,
        *,
        confidence: float = ...,
        quantiles: Sequence[float] = ...,
        points: Sequence[int] | None = ...,
    ) -> Any: ...
