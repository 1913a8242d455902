"""An array whose axes have names and labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class LabelledArray:
    """An array whose axes have names and labels. NumPy takes it as it is.

    Attributes:
        values: the numbers, in a shape with one axis for each of `dims`.
        dims: the name of each axis.
        coords: each axis's labels, of shape (length,). The swept keys are here too, as further
            labels of the axis "point".
    """

    values: Array
    dims: tuple[str, ...]
    coords: dict[str, Array]

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self.values.shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in zip(self.dims, self.shape, strict=True))
        return f"<LabelledArray ({sizes})>"

    def sel(self, labels: Mapping[str, Any] | None = None, /, **more: Any) -> "LabelledArray":
        """Select by label, as in `sel({"walls.mu": 0.5}, time=2.0)`.

        Choosing a label of an axis drops that axis. A swept key keeps the points that match.

        Args:
            labels: the label to choose for each axis or swept key.
            **more: the same, for names without a dot.

        Returns:
            The selected part, as a new array.

        Raises:
            InputError: if there is no such axis, key or label.
        """
        result = self
        for name, label in {**(labels or {}), **more}.items():
            result = result._select(name, label)
        return result

    def _select(self, name: str, label: Any) -> "LabelledArray":
        if name not in self.coords:
            raise InputError(f"there is no coordinate {name!r}. {suggestion(name, self.coords)}")
        known = self.coords[name]
        if known.dtype.kind == "f" and not isinstance(label, str):
            found = np.flatnonzero(np.isclose(known, label, rtol=1e-9, atol=0))
        else:
            found = np.flatnonzero([value == label for value in known.tolist()])
        if not len(found):
            listed = np.array2string(np.unique(known), threshold=10, separator=", ")
            raise InputError(f"{name} is never {label!r}; its values are {listed}")
        dim = name if name in self.dims else "point"
        along = {key for key in self.coords if (key if key in self.dims else "point") == dim}
        coords = {key: value for key, value in self.coords.items() if key not in along}
        axis = self.dims.index(dim)
        if name == dim:
            dims = self.dims[:axis] + self.dims[axis + 1 :]
            return LabelledArray(self.values.take(found[0], axis), dims, coords)
        coords |= {key: self.coords[key][found] for key in self.coords if key in along}
        return LabelledArray(self.values.take(found, axis), self.dims, coords)
