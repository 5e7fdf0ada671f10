"""Flow through uncertain porous media, with true error bars.

A problem is the path of a problem file, or a dictionary with that file's tables, in which an array
or a data frame may stand for any file. Arrays are indexed ``[y, x]`` or ``[z, y, x]``, and y starts
in the south.

>>> import permea
>>> round(permea.solve([[1, 3], [1, 3]], along="x").effective_permeability, 9)
1.5
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import InputError, PermeaWarning
from ._estimate import estimate
from ._native import VERSION as __version__
from ._results import Estimate, Fit, Result, Solution
from ._study import fit, run, sample, save, solve

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "PermeaWarning",
    "Result",
    "Solution",
    "__version__",
    "estimate",
    "fit",
    "from_modflow",
    "run",
    "sample",
    "save",
    "solve",
]

if TYPE_CHECKING:
    from . import modflow as modflow
    from .modflow import from_modflow
else:

    def __getattr__(name: str) -> Any:
        """Imports the reader of MODFLOW models only when it is used."""
        if name not in ("modflow", "from_modflow"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modflow = importlib.import_module(".modflow", __name__)
        return modflow if name == "modflow" else modflow.from_modflow

    def __dir__() -> list[str]:
        return [*__all__, "modflow"]
