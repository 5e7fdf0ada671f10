"""Stress periods, and time series over their steps."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from ._grid import Floats, shaped
from ._model import Model, Package

# The times of steps are sums, so the last may pass a series' end by this share.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Span:
    """One of Permea's periods: a stress period, or one step of it."""

    period: int
    start: float
    length: float
    steps: int
    growth: float
    is_steady: bool

    def split(self) -> list["Span"]:
        shares = self.growth ** np.arange(self.steps, dtype=np.float64)
        lengths = (self.length * shares / shares.sum()).tolist()
        starts = itertools.accumulate(lengths, initial=self.start)
        steps = zip(starts, lengths, strict=False)
        return [Span(self.period, start, length, 1, 1.0, self.is_steady) for start, length in steps]


def stress_periods(model: Model) -> list[Span]:
    """Without STO all are steady. With it, they are transient until it says otherwise."""
    storage, timing = model.find("sto"), model.timing
    rows, count = timing.get("perioddata"), timing.get("nper")
    if rows is None or len(rows) < count:
        raise InputError(f"{timing.label} has fewer than its {count} stress periods")
    periods, start, is_steady = [], 0.0, storage is None
    for index, (length, steps, growth) in enumerate(rows[:count]):
        if storage is not None and storage.get("steady-state", index):
            is_steady = True
        elif storage is not None and storage.get("transient", index):
            is_steady = False
        periods.append(Span(index, start, float(length), int(steps), float(growth), is_steady))
        start += float(length)
    return periods


@dataclass(frozen=True)
class Series:
    """A number or an array that changes in time."""

    label: str
    method: str
    times: Floats
    values: Floats

    def over(self, span: Span) -> Any:
        """The mean over a step, or under LINEAREND the value at its end."""
        start, end = span.start, span.start + span.length
        slack = _ROUNDING * abs(end)
        if start < self.times[0] - slack or end > self.times[-1] + slack:
            raise InputError(f"{self.label} does not cover the times from {start:g} to {end:g}")
        if self.method == "linearend" or end == start:
            return self._value(end)
        first, last = np.searchsorted(self.times, [start, end], side="right")
        pieces = itertools.pairwise([start, *self.times[first:last], end])
        # The midpoint rule is exact on each piece.
        return sum((b - a) / (end - start) * self._value((a + b) / 2) for a, b in pieces)

    def _value(self, time: float) -> Any:
        before = max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)
        if self.method == "stepwise" or before + 1 == len(self.times):
            return self.values[before]
        share = (time - self.times[before]) / (self.times[before + 1] - self.times[before])
        return (1 - share) * self.values[before] + share * self.values[before + 1]


class SeriesOf:
    """The time series and time-array series of a package."""

    def __init__(self, package: Package, plan: tuple[int, ...]) -> None:
        self._label = package.label
        self._series: dict[str, Series] = {}
        for file in package.children("ts"):
            rows = np.array(file.get("timeseries").tolist(), dtype=np.float64)
            self._add(file, rows[:, 0], list(rows[:, 1:].T))
        for file in package.children("tas"):
            times = file.keys("time")
            arrays = [shaped(file.get("tas_array", time), plan) for time in times]
            self._add(file, np.array(times, dtype=np.float64), [np.array(arrays)])

    def __getitem__(self, name: str) -> Series:
        if (series := self._series.get(name.lower())) is None:
            raise InputError(f"{self._label}: {name} is neither a number nor a time series")
        return series

    def _add(self, file: Package, times: Floats, columns: list[Floats]) -> None:
        names = file.words("time_series_namerecord")

        def for_each(option: str) -> list[str]:
            words = file.words(option) or file.words(f"{option}_single")
            return words * len(names) if len(words) == 1 else words

        methods = for_each("interpolation_methodrecord")
        factors = for_each("sfacrecord") or ["1"] * len(names)
        if not len(names) == len(methods) == len(factors) == len(columns):
            raise InputError(f"{file.label} needs a name, a method and a column for each series")
        if unknown := set(methods) - {"stepwise", "linear", "linearend"}:
            raise InputError(f"{file.label}: {unknown.pop().upper()} is no method of interpolation")
        if (np.diff(times) <= 0).any():
            raise InputError(f"{file.label}: its times must increase")
        for name, method, factor, column in zip(names, methods, factors, columns, strict=True):
            values = float(factor) * column
            self._series[name] = Series(f"{name} in {file.label}", method, times, values)
