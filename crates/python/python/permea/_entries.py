"""Reduces a problem to what the compiled part takes.

That is text, numbers, flags, lists, dictionaries, and arrays of float64 in C order. A table becomes
a dictionary of columns.
"""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Keys = tuple[str, ...]

_MAX_DEPTH = 32
# The entries of [permeability] that name gridded files.
_GRIDDED = ("file", "ky", "kz", "mask")
# The keys under which even an array with two axes is a list of lists.
_NESTED_LISTS = ("points", "spacing")
# The tables in which `file` has named columns.
_WITH_COLUMNS = ("features", "observations", "wells")


def of_problem(problem: Any) -> str | dict[str, Any]:
    """A path as text, or a plain copy of a dictionary of tables."""
    if isinstance(problem, str | bytes | os.PathLike):
        return os.fsdecode(problem)
    if not isinstance(problem, Mapping):
        raise InputError(f"a problem is a path or a dictionary, not {type(problem).__name__}")
    return of_tables(problem)


def of_tables(problem: Mapping[Any, Any]) -> dict[str, Any]:
    """A plain copy of a dictionary of tables."""
    names = [str(name).lower() for name in problem]
    for name in names:
        if "." in name:
            raise _fault((name,), "a table within another is a dictionary within its dictionary")
        if names.count(name) > 1:
            raise _fault((name,), "this table is given twice")
    return _Reducer(is_layered="aquifer" in names).table((), problem)


def columns(keys: Keys, table: Any) -> dict[str, list[Any]]:
    """The columns of a data frame, a dictionary, a list of records or an array."""
    if isinstance(table, Sequence) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        table = {name: [row.get(name) for row in table] for name in names}
    if isinstance(table, Mapping):
        named = list(table.items())
    elif (labels := _labels(table)) is not None:
        # A pandas index with a name holds data, such as the names of wells.
        index = getattr(table, "index", None)
        levels = [name for name in getattr(index, "names", ()) if name not in (None, *labels)]
        named = [(name, table.index.get_level_values(name)) for name in levels]
        named += [(label, table[label]) for label in labels]
    else:
        rows = _numbers(keys, table)
        if "wells" not in keys or rows.ndim != 2 or not 2 <= rows.shape[1] <= 4:
            raise _fault(keys, "its columns need names; give a data frame or a dictionary")
        named = list(zip([*"xyz"[: rows.shape[1] - 1], "k"], rows.T))
    if len({str(name) for name, _ in named}) < len(named):
        raise _fault(keys, "two columns have the same name")
    return {_text(name): _column((*keys, str(name)), column) for name, column in named}


def _labels(table: Any) -> list[Any] | None:
    """The names of the columns, if this is a data frame or a structured array."""
    if isinstance(table, np.ndarray):
        return None if table.dtype.names is None else list(table.dtype.names)
    labels = getattr(table, "column_names", getattr(table, "columns", None))
    # A frame whose columns are merely numbered is a matrix.
    if labels is None or all(isinstance(label, numbers.Integral) for label in labels):
        return None
    return list(labels)


def _column(keys: Keys, column: Any) -> list[Any]:
    if hasattr(column, "isna"):
        column = column.astype(object).where(~column.isna(), None)
    is_array = hasattr(column, "__array__")
    items = np.asanyarray(column).tolist() if is_array else column
    if isinstance(items, str) or not isinstance(items, Sequence):
        raise _fault(keys, f"a column must be a list or an array, not {type(column).__name__}")
    return [item if type(item) is float else _cell(item) for item in items]


def _cell(item: Any) -> Any:
    """What is missing becomes NaN, and what is no number becomes text, as in a file."""
    if item is None:
        return np.nan
    scalar = _scalar(item)
    return _text(item) if scalar is None else scalar


def _scalar(value: Any) -> bool | int | float | str | None:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.timedelta64):
        return None
    if isinstance(value, numbers.Integral):
        # What no float can hold is text, which the entry's reader then refuses by name.
        return int(value) if int(value).bit_length() < 1000 else "a number past 1e300"
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str | bytes | os.PathLike):
        return _text(os.fsdecode(value))
    return None


def _text(value: Any) -> str:
    """Valid Unicode, which Python's text need not be."""
    return str(value).encode(errors="backslashreplace").decode()


def _numbers(keys: Keys, values: Any) -> NDArray[np.float64]:
    """An array of any real type, order and strides. Masked values become NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        filled = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
        return np.require(filled, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError, OverflowError) as cause:
        raise _fault(keys, f"it must be an array of real numbers: {cause}") from None


def _field(keys: Keys, values: Any) -> NDArray[np.float64]:
    array = _numbers(keys, values)
    if not (1 <= array.ndim <= 3 and array.size > 0):
        raise _fault(
            keys, f"a field has cells along one to three axes, not the shape {array.shape}"
        )
    return array


def _fault(keys: Keys, fault: str) -> InputError:
    return InputError(f"{'.'.join(keys)}: {fault}")


class _Reducer:
    def __init__(self, is_layered: bool) -> None:
        # In an aquifer a list has one item for each layer, so it never spells out a field.
        self.is_layered = is_layered

    def table(self, keys: Keys, table: Mapping[Any, Any]) -> dict[str, Any]:
        """An entry that is ``None`` counts as left out."""
        named = {_text(key): value for key, value in table.items()}
        if len(named) < len(table):
            raise _fault(keys, "a key is given twice, as a number and as text")
        if keys == ("permeability",) and any(np.ma.isMaskedArray(of) for of in named.values()):
            named.setdefault("nodata", np.nan)
        given = ((key, value) for key, value in named.items() if value is not None)
        return {key: self.entry((*keys, key), value, len(keys)) for key, value in given}

    def entry(self, keys: Keys, value: Any, depth: int) -> Any:
        if depth > _MAX_DEPTH:
            raise _fault(keys[:2], "it is nested too deeply; does it hold itself?")
        if (scalar := _scalar(value)) is not None:
            return scalar
        *tables, key = (key.lower() for key in keys)
        if key == "file" and any(table in _WITH_COLUMNS for table in tables):
            return columns(keys, value)
        if isinstance(value, Mapping):
            return self.table(keys, value)
        if _labels(value) is not None:
            return columns(keys, value)
        if not isinstance(value, Sequence) and not hasattr(value, "__array__"):
            raise _fault(keys, f"a problem cannot hold {type(value).__name__}")

        if tables == ["permeability"] and key == "realisations":
            members = value if isinstance(value, Sequence) else _stack(keys, value)
            return [_scalar(member) or _field(keys, member) for member in members]
        if tables == ["permeability"] and key in _GRIDDED and not self.is_layered:
            return _field(keys, value)
        if not isinstance(value, Sequence):
            array = np.asanyarray(value)
            if array.ndim > 1 and key not in _NESTED_LISTS:
                return _field(keys, array)
            if (scalar := _scalar(value := array.tolist())) is not None:
                return scalar
            if not isinstance(value, list):
                raise _fault(keys, f"a problem cannot hold {array.dtype}")
        return [self.entry(keys, item, depth + 1) for item in value]


def _stack(keys: Keys, values: Any) -> NDArray[np.float64]:
    stack = _numbers(keys, values)
    if stack.ndim < 2:
        raise _fault(
            keys, f"it needs one axis for its members and more for cells, not {stack.shape}"
        )
    return stack
