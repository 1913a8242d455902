"""What each part of the reproduction returns."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure


class Result(NamedTuple):
    quantity: str
    here: float
    authors: float | None = None  # from their paper, or from the logs of their simulations


class Part(NamedTuple):
    figure: Figure
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]  # the data that the figure draws
    results: list[Result]
