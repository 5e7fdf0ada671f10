"""Errors and warnings."""

import re
import sys
import warnings
from pathlib import Path
from types import FrameType
from typing import Any

# The command's options, as the keywords that stand for them here.
_KEYWORDS = {
    "--resume": "resume=True",
    "--overwrite": "overwrite=True",
    "--out DIR": "`out`",
    "--out": "`out`",
    "--max-seconds": "`max_seconds`",
    "--grid-error": "`grid_error`",
}
_OPTION = re.compile(r"(?<!\S)(" + "|".join(_KEYWORDS) + r")(?![\w-])")


class InputError(ValueError):
    """A problem or an argument is wrong. The message says where, and what to change.

    If a run has ended and only its files could not be written, ``result`` holds its results.
    """

    __module__ = "permea"
    result: Any = None


class PermeaWarning(UserWarning):
    """Something that was assumed on the way, or a reason to doubt a result."""

    __module__ = "permea"


def reworded(message: str) -> str:
    """A message of the command, for a user of Python."""
    return _OPTION.sub(lambda option: _KEYWORDS[option[0]], message)


def warn(message: str) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level, package = 1, Path(__file__).parent
    while frame is not None and package in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    warnings.warn(reworded(message), PermeaWarning, stacklevel=level)
