"""MODFLOW's cells, whose first row is the northern one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from ._model import Package

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Grid:
    """Arrays are indexed ``[layer, row, column]``, as in MODFLOW."""

    idomain: NDArray[np.int64]

    @staticmethod
    def of(dis: Package) -> "Grid":
        shape = tuple(int(dis.get(count)) for count in ("nlay", "nrow", "ncol"))
        idomain = dis.get("idomain")
        return Grid(shaped(1 if idomain is None else idomain, shape).astype(np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.idomain.shape

    @property
    def active(self) -> NDArray[np.bool_]:
        return self.idomain > 0

    def array(self, package: Package, name: str, default: Floats | float | None = None) -> Floats:
        """A value for each cell."""
        values = package.get(name)
        if values is None and default is None:
            raise InputError(f"{package.label} has no {name.upper()}")
        return shaped(default if values is None else values, self.shape)

    def flags(self, package: Package, name: str) -> NDArray[np.bool_]:
        """The active cells in which an array is not 0."""
        return np.asarray((self.array(package, name, 0.0) != 0) & self.active)

    def cell_data(self, values: Floats) -> float | Floats:
        """A number if the active cells agree. Else an array, free of MODFLOW's marks of no data."""
        return compact(np.where(self.active, values, values[self.active][0]))

    def cell_flags(self, flags: NDArray[np.bool_]) -> bool | list[bool] | Floats:
        """One flag, one for each layer, or an array."""
        layers = [layer[active] for layer, active in zip(flags, self.active, strict=True)]
        if any(layer.any() and not layer.all() for layer in layers):
            return from_south(flags.astype(np.float64))
        each = [bool(layer.any()) for layer in layers]
        return each[0] if len(set(each)) == 1 else each


def shaped(values: Any, shape: tuple[int, ...]) -> Floats:
    """FloPy may give an array flat, or as its one value."""
    array = np.asarray(values, dtype=np.float64)
    return np.full(shape, array.item()) if array.size == 1 else array.reshape(shape)


def from_south(values: Floats) -> Floats:
    """A copy as Permea has it: ``[layer, y, x]``, or ``[y, x]`` for one layer."""
    flipped = np.flip(values, axis=-2).copy()
    return flipped[0] if flipped.ndim == 3 and len(flipped) == 1 else flipped


def compact(values: Floats) -> float | Floats:
    """The one value that all have, or else the array from the south."""
    first = float(values.flat[0])
    return first if (values == first).all() else from_south(values)


def describe_first(cells: NDArray[np.bool_]) -> str:
    layer, row, column = np.argwhere(cells)[0] + 1
    return f"layer {layer}, row {row}, column {column}"
