"""Recharge and evapotranspiration that are given as arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, warn
from ._clock import Series, SeriesOf, Span
from ._grid import Floats, Grid, compact, shaped
from ._lists import KINDS, PLACE, Columns, joined
from ._model import Package

# The arrays that hold in a period, each as it was last given.
_State = dict[str, Floats | Series]


class Areal:
    """A package with READASARRAYS."""

    def __init__(self, package: Package, grid: Grid) -> None:
        self.package, self._grid, self._plan = package, grid, grid.shape[1:]
        self.kind, self._names, _ = KINDS[package.kind[:3]]
        series = SeriesOf(package, self._plan)
        state: _State = {name: np.zeros(self._plan) for name in ("layer", *self._names.values())}
        state["multiplier"] = np.full(self._plan, 0.0 if package.has("auxmultname") else 1.0)
        self._states = {-1: state}
        for period in package.keys("period"):
            given = {
                name: series[value.split()[-1]] if type(value) is str else shaped(value, self._plan)
                for name, value in self._given(period)
                if value is not None and np.size(value) > 0
            }
            self._states[period] = state = state | given
        self._warn_of_lost_columns()

    def varies_in(self, period: int) -> bool:
        return any(isinstance(array, Series) for array in self._state(period).values())

    def is_on_top(self) -> bool:
        """Whether it acts in the highest active cells only, as Permea's areal stresses do."""
        highest = self._grid.active.argmax(axis=0)
        targets = (self._targets(state) for period, state in self._states.items() if period >= 0)
        return all((layers == highest)[is_active].all() for layers, is_active in targets)

    def entries(self, spans: list[Span]) -> Iterator[tuple[int, Any]]:
        """Its entry in the problem, at each period from 0 in which that changes."""
        for arrays, first, _ in self._stretches(spans):
            table = {name: compact(arrays[name]) for name in self._names.values()}
            yield first - 1, table["rate"] if self.kind == "recharge" else table

    def table(self, spans: list[Span]) -> Columns:
        parts = []
        for arrays, first, last in self._stretches(spans):
            acts = (arrays["rate"] != 0) & self._grid.active.any(axis=0)
            rows, columns = np.nonzero(acts)
            layers = arrays["layer"][acts].astype(np.int64)
            part = {"layer": layers + 1, "row": rows + 1, "column": columns + 1}
            parts.append(
                (part | {name: arrays[name][acts] for name in self._names.values()}, first, last)
            )
        return joined([*PLACE, *self._names.values()], parts, len(spans))

    def _given(self, period: int) -> Iterator[tuple[str, Any]]:
        package = self.package
        yield "layer", package.get(f"i{package.kind[:3]}", period)
        yield from ((ours, package.get(name, period)) for name, ours in self._names.items())
        if package.has("auxmultname"):
            yield "multiplier", _auxiliary(package, package.get("auxmultname").lower(), period)

    def _state(self, period: int) -> _State:
        return self._states[max(first for first in self._states if first <= period)]

    def _targets(self, state: _State) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The layer in which it acts in each column, and whether that cell is active."""
        layers = np.asarray(state["layer"]).astype(np.int64)
        if layers.min() < 0 or layers.max() >= self._grid.shape[0]:
            raise InputError(f"{self.package.label} names a layer that the grid does not have")
        return layers, np.take_along_axis(self._grid.active, layers[np.newaxis], axis=0)[0]

    def _over(self, span: Span) -> dict[str, Floats]:
        state = self._state(span.period)
        arrays = {
            name: it.over(span) if isinstance(it, Series) else it for name, it in state.items()
        }
        _, is_active = self._targets(state)
        # Columns without any active cell keep the others' values, so that one number may serve.
        is_void = ~self._grid.active.any(axis=0)
        arrays["rate"] = np.where(is_active, arrays["rate"] * arrays.pop("multiplier"), 0.0)
        return {name: np.where(is_void, it[~is_void][0], it) for name, it in arrays.items()}

    def _stretches(self, spans: list[Span]) -> Iterator[tuple[dict[str, Floats], int, int]]:
        """Its arrays, with the first and the last period from 1 in which they hold."""
        held, first = self._over(spans[0]), 1
        for number, span in enumerate(spans[1:], start=2):
            arrays = self._over(span)
            if not all(np.array_equal(arrays[name], held[name]) for name in held):
                yield held, first, number - 1
                held, first = arrays, number
        yield held, first, len(spans)

    def _warn_of_lost_columns(self) -> None:
        lost = np.zeros(self._plan, dtype=bool)
        for state in self._states.values():
            is_given = isinstance(state["rate"], Series) or state["rate"] != 0
            lost |= is_given & ~self._targets(state)[1] & self._grid.active.any(axis=0)
        if lost.any():
            warn(
                f"{self.package.label} acts on a cell that IDOMAIN removes in {lost.sum()} columns. "
                f"As in MODFLOW, their active cells get no {self.kind} from it"
            )


def _auxiliary(package: Package, name: str, period: int) -> Any:
    """One auxiliary array, if the period gives it. FloPy keeps them as the layers of one array."""
    names = package.words("auxiliary")[1:]
    if name not in names:
        raise InputError(f"{package.label} has no auxiliary variable {name.upper()}")
    from flopy.mf6.data.mfdataarray import MFArray

    arrays, index = package.source.aux, names.index(name)
    if period not in arrays.get_active_key_dict():
        return None
    # This also turns FloPy to that period. It gives nothing unless all the arrays are there.
    if isinstance(series := arrays.get_data(period), str):
        if len(names) > 1:
            fault = "FloPy cannot tell which auxiliary variable has a time-array series"
            raise InputError(f"{package.label}: {fault}; keep only {name.upper()}")
        return series
    records = arrays.get_record(period) or {}
    record = records.get(index, records if len(names) == 1 else {})
    if record.get("data") is None and "filename" not in record:
        return None
    return MFArray.get_data(arrays, layer=index if index in records else None, apply_mult=True)
