"""A grid's free cells, numbered, and where each move takes them."""

from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, real_array
from fastswarm._base.errors import InputError
from fastswarm.kernels.common.compass import COMPASS, OFF

STEPS = np.sign(COMPASS[:OFF]).astype(np.int64)
_MAX_FREE = 1_000_000
_MAX_CELLS = 25_000_000


def checked_free(free: Any) -> Array:
    """A copy of `free` as booleans."""
    try:
        grid = np.asarray(free)
    except ValueError:
        raise InputError("the rows of free differ in length") from None
    grid = real_array("free", grid.view(np.uint8) if grid.dtype == bool else grid)
    if grid.ndim != 2:
        raise InputError(f"free must have shape (rows, columns), not {grid.shape}")
    if grid.size > _MAX_CELLS or np.count_nonzero(grid) > _MAX_FREE:
        raise InputError(
            f"a grid may have {_MAX_CELLS:,} cells, of which {_MAX_FREE:,} free, but this one has "
            f"{grid.size:,} and {np.count_nonzero(grid):,}. Use larger cells"
        )
    if (other := grid[(grid != 0) & (grid != 1)]).size:
        raise InputError(f"free must hold only True and False, or 1 and 0, not {other[0]}")
    if not grid.any():
        raise InputError("the grid has no free cell")
    return grid == 1


def whole_cells(name: str, value: Any, shape: tuple[int | str, ...]) -> Array:
    """A copy of `value` as integers."""
    cells = finite_array(name, value, shape)
    if (odd := cells[(cells != cells.round()) | (np.abs(cells) > 2**53)]).size:
        raise InputError(f"{name} must be given in whole cells, not {odd[0]:g}")
    return cells.astype(np.int64)


class Grid:
    """The rules of motion on `free`, which is (rows, columns) booleans with the top row first.

    Attributes:
        places: (cells, 2), the x and y of each free cell.
        moves: (cells, 8), the cell in which a move in each of `STEPS` ends. With four directions,
            the diagonals go nowhere.
    """

    def __init__(self, free: Array, directions: int) -> None:
        self.places = np.argwhere(free[::-1])[:, ::-1]
        own = np.arange(len(self.places), dtype=np.int32)
        # A border of walls, so that no move leaves the array.
        self._numbers = np.full(np.add(free.shape[::-1], 2), -1, np.int32)
        self._numbers[*(self.places + 1).T] = own
        self.moves = np.repeat(own[:, None], 8, axis=1)
        for direction in range(0, 8, 8 // directions):
            target = self._numbers[*(self.places + 1 + STEPS[direction]).T]
            self.moves[:, direction] = np.where(target < 0, own, target)

    def numbers(self, name: str, places: Array) -> Array:
        """The numbers of the cells at (n, 2) places, which must be free."""
        columns, rows = size = np.subtract(self._numbers.shape, 2)
        if len(outside := places[((places < 0) | (places >= size)).any(axis=1)]):
            raise InputError(
                f"{name} {cell_text(outside[0])} is outside the grid, where x runs from 0 to "
                f"{columns - 1} and y from 0 to {rows - 1}"
            )
        numbers = self._numbers[*(places + 1).T]
        if len(walled := places[numbers < 0]):
            nearest = self.places[np.hypot(*(self.places - walled[0]).T).argmin()]
            raise InputError(
                f"{name} {cell_text(walled[0])} is inside a wall; the nearest free cell is "
                f"{cell_text(nearest)}. Cells are (x, y), from 0 at the lower left"
            )
        return numbers

    @property
    def passage_width(self) -> float:
        """Twice the area over the perimeter, which in a maze of corridors is their width."""
        blocked = self.moves[:, ::2] == np.arange(len(self.moves))[:, None]
        return 2 * len(self.moves) / int(blocked.sum())


def cell_text(place: Array) -> str:
    return f"({place[0]}, {place[1]})"
