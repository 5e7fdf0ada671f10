"""Packages that list their cells, as features."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from ._clock import Series, SeriesOf, Span
from ._grid import Floats, Grid
from ._model import Package

Columns = dict[str, NDArray[Any]]

# For each type: its kind of feature, our name for each column, and what AUXMULTNAME multiplies.
KINDS = {
    "chd": ("fixed-head", {"head": "head"}, "head"),
    "wel": ("rate", {"q": "rate"}, "rate"),
    "riv": ("river", {"stage": "head", "cond": "conductance", "rbot": "bottom"}, "conductance"),
    "drn": ("drain", {"elev": "head", "cond": "conductance"}, "conductance"),
    "ghb": ("general-head", {"bhead": "head", "cond": "conductance"}, "conductance"),
    "rch": ("recharge", {"recharge": "rate"}, "rate"),
    "evt": ("evapotranspiration", {"surface": "surface", "rate": "rate", "depth": "depth"}, "rate"),
    "hfb": ("barrier", {"hydchr": "characteristic"}, "characteristic"),
}
PLACE = ("layer", "row", "column")


class _Column:
    """Numbers, some of which may be the names of time series."""

    def __init__(self, items: NDArray[Any], series: SeriesOf) -> None:
        self._numbers = np.zeros(len(items))
        rows: dict[str, list[int]] = {}
        for row, item in enumerate(items.tolist()):
            try:
                # Fortran may write an exponent with a D.
                self._numbers[row] = item.lower().replace("d", "e") if type(item) is str else item
            except ValueError:
                rows.setdefault(item, []).append(row)
        self.links: list[tuple[Series, list[int]]] = [(series[name], rows[name]) for name in rows]

    def over(self, span: Span) -> Floats:
        values = self._numbers.copy()
        for series, rows in self.links:
            values[rows] = series.over(span)
        return values


class _Block:
    """The list of one PERIOD block, which holds until the next."""

    def __init__(self, package: Package, records: Any, series: SeriesOf) -> None:
        _, names, self._multiplied = KINDS[package.kind]
        fields = {field.lower(): field for field in records.dtype.names}
        self._places: Columns = {}
        for field, suffix in (("cellid", ""), ("cellid1", ""), ("cellid2", "2")):
            if field in fields:
                cells = np.array(records[field].tolist(), dtype=np.int64) + 1
                self._places |= {key + suffix: cells[:, axis] for axis, key in enumerate(PLACE)}
        if package.has("auxmultname"):
            names = {**names, package.get("auxmultname").lower(): "multiplier"}
        names = names | {field: field for field in fields if field.startswith(("pxdp", "petm"))}
        if missing := [name.upper() for name in names if name not in fields]:
            raise InputError(f"{package.label} has no column {missing[0]}")
        self._columns = {
            ours: _Column(records[fields[name]], series) for name, ours in names.items()
        }

    @property
    def varies(self) -> bool:
        return any(column.links for column in self._columns.values())

    def over(self, span: Span) -> Columns:
        values = {name: column.over(span) for name, column in self._columns.items()}
        values[self._multiplied] *= values.pop("multiplier", 1.0)
        return _as_ramps(self._places | values)


class Listed:
    """A package of lists."""

    def __init__(self, package: Package, grid: Grid) -> None:
        self.package = package
        series = SeriesOf(package, grid.shape[1:])
        self._blocks: dict[int, _Block | None] = {}
        for period in package.keys("period"):
            records = package.get("stress_period_data", period)
            # FloPy reads an empty file as one row without values.
            is_empty = records is None or len(records) == 0 or records[0][0] is None
            self._blocks[period] = None if is_empty else _Block(package, records, series)

    def varies_in(self, period: int) -> bool:
        block = self._block(period)
        return block is not None and block.varies

    def table(self, spans: list[Span]) -> Columns:
        kind, names, _ = KINDS[self.package.kind]
        across = [f"{key}2" for key in PLACE] if kind == "barrier" else []
        return joined([*PLACE, *across, *names.values()], list(self._parts(spans)), len(spans))

    def _block(self, period: int) -> _Block | None:
        latest = max((first for first in self._blocks if first <= period), default=None)
        return None if latest is None else self._blocks[latest]

    def _parts(self, spans: list[Span]) -> Iterator[tuple[Columns, int, int]]:
        """Only the rows that a time series changes are given for each step."""
        numbered = enumerate(spans, start=1)
        for block, group in itertools.groupby(numbered, lambda each: self._block(each[1].period)):
            if block is None:
                continue
            numbers, covered = zip(*group, strict=True)
            first = block.over(covered[0])
            changes = np.zeros(len(first["row"]), dtype=bool)
            for span in covered[1:] if block.varies else ():
                for name, values in block.over(span).items():
                    changes |= values != first[name]
            yield select(first, ~changes), numbers[0], numbers[-1]
            for number, span in zip(numbers, covered, strict=True) if changes.any() else ():
                yield select(block.over(span), changes), number, number


def select(table: Columns, rows: NDArray[np.bool_]) -> Columns:
    return {name: column[rows] for name, column in table.items()}


def joined(names: list[str], parts: list[tuple[Columns, int, int]], count: int) -> Columns:
    """One table from parts that each hold from one period until another, out of ``count``."""
    if not parts:
        return {name: np.zeros(0) for name in names}
    table = {name: np.concatenate([part[name] for part, _, _ in parts]) for name in names}
    if any((first, last) != (1, count) for _, first, last in parts):
        lengths = [len(part["row"]) for part, _, _ in parts]
        table["period"] = np.repeat([first for _, first, _ in parts], lengths)
        table["until"] = np.repeat([last for _, _, last in parts], lengths)
    return table


def _as_ramps(table: Columns) -> Columns:
    """Evapotranspiration in segments is a sum of linear ramps, one below the other."""
    depths, rates = ([table[key] for key in table if key[:4] == stem] for stem in ("pxdp", "petm"))
    if not depths:
        return table
    zero, one = np.zeros_like(depths[0]), np.ones_like(depths[0])
    ends = itertools.pairwise([zero, *depths, one]), itertools.pairwise([one, *rates, zero])
    ramps = [
        {key: table[key] for key in PLACE}
        | {
            "surface": table["surface"] - upper * table["depth"],
            "depth": (lower - upper) * table["depth"],
            "rate": (more - less) * table["rate"],
        }
        for (upper, lower), (more, less) in zip(*ends, strict=True)
    ]
    return {name: np.concatenate([ramp[name] for ramp in ramps]) for name in ramps[0]}
