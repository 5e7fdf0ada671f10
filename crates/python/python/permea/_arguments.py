"""Checks on the arguments that are no part of a problem."""

import math
import numbers
import os
from typing import Any

from ._errors import InputError

MAX_SEED = 2**63 - 1
MAX_THREADS = 1024


def whole(name: str, value: Any, least: int, most: int = MAX_SEED) -> int:
    """A whole number in a range, which may be written as in ``1e6``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most and value == int(value)):
        limit = "" if most == MAX_SEED and is_number and value < least else f" to {most}"
        raise InputError(f"`{name}` must be a whole number from {least}{limit}, not {value!r}")
    return int(value)


def finite(name: str, value: Any) -> float:
    if not (isinstance(value, numbers.Real) and math.isfinite(value)):
        raise InputError(f"`{name}` must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float | None:
    """A positive number, unless it is left out."""
    if value is not None and finite(name, value) <= 0:
        raise InputError(f"`{name}` must be a positive number, not {value!r}")
    return None if value is None else float(value)


def seed(value: Any) -> int | None:
    return None if value is None else whole("seed", value, 0)


def threads(value: Any) -> int | None:
    return None if value is None else whole("threads", value, 1, MAX_THREADS)


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise InputError(f"`{name}` must be a path, not {type(value).__name__}")
    return os.fsdecode(value)
