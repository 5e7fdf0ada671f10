"""What the functions return."""

import copy
import html
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, reworded
from ._waiting import Answer, Waiter


class _Results:
    """An answer, or an interrupted job that is about to give one."""

    def __init__(self, source: Answer | Waiter) -> None:
        self._source = source

    @property
    def _answer(self) -> Answer:
        if isinstance(self._source, Waiter):
            self._source = self._source.answer()
        return self._source

    def to_dict(self) -> dict[str, Any]:
        """Every number, in the form of the command's JSON."""
        return copy.deepcopy(self._answer.data)

    @property
    def warnings(self) -> list[str]:
        """All that was assumed on the way, and all reasons for doubt."""
        return [reworded(warning) for warning in self._answer.data["warnings"]]

    def __repr__(self) -> str:
        return self._answer.text.rstrip()

    def __reduce__(self) -> tuple[type[Self], tuple[Answer]]:
        return type(self), (self._answer,)


class _Statistics(_Results):
    @property
    def converged(self) -> bool:
        """Whether the run met its goal. If not, ``warnings`` says why."""
        return bool(self._answer.data["converged"])

    @property
    def quantities(self) -> dict[str, dict[str, Any]]:
        """For each quantity its ``value``, or its ``mean``, ``std`` and other statistics."""
        return copy.deepcopy(dict(self._answer.data["quantities"]))


class Result(_Statistics):
    """What `run` has found. It prints as the command's tables, and a notebook shows its report."""

    __module__ = "permea"

    @property
    def fields(self) -> dict[str, NDArray[np.float64]]:
        """The arrays of an output folder by name, such as ``pressure`` or ``pressure_mean``."""
        return self._answer.arrays

    def to_html(self) -> str:
        """The report, as one page that needs no other file."""
        return self._answer.page

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles out of the notebook.
        style = "width: 100%; height: 45rem; border: 0; resize: vertical"
        page = html.escape(self.to_html())
        return f'<iframe title="Report" sandbox style="{style}" srcdoc="{page}"></iframe>'


class Estimate(_Statistics):
    """What `estimate` has found."""

    __module__ = "permea"

    @property
    def mean(self) -> float:
        """The estimate of the expected value, if there is one quantity."""
        return self._of_only("mean")

    @property
    def rmse(self) -> float:
        """The root-mean-square error of ``mean``, from sampling and from the finest level's bias."""
        return self._of_only("rmse")

    @property
    def std(self) -> float:
        """The standard deviation of the quantity itself."""
        return self._of_only("std")

    def _of_only(self, key: str) -> float:
        first, *others = self._answer.data["quantities"].values()
        if others:
            raise InputError(f"there are several quantities, so use .quantities[name][{key!r}]")
        return float(first[key])

    def __repr__(self) -> str:
        lines = [
            f"{name}: mean {of['mean']:.6g}, rmse {of['rmse']:.2g}, std {of['std']:.3g}"
            for name, of in self.quantities.items()
        ]
        samples = ", ".join(str(level["samples"]) for level in self._answer.data["levels"])
        goal = "" if self.converged else " The goal was not met."
        return "\n".join([*lines, f"Samples on each level: {samples}.{goal}"])


class Solution(_Results):
    """What `solve` has found."""

    __module__ = "permea"

    @property
    def converged(self) -> bool:
        """Whether every solve met its tolerance."""
        return bool(self._answer.data["converged"])

    @property
    def effective_permeability(self) -> Any:
        """A number, or with ``along="all"`` a tuple of one for each axis, x first."""
        return self._per_axis("effective_permeability")

    @property
    def outflow(self) -> Any:
        """The flow under the unit drop of pressure, in the form of ``effective_permeability``."""
        return self._per_axis("outflow")

    @property
    def fields(self) -> dict[str, NDArray[np.float64]]:
        """``pressure``, or with ``along="all"`` ``pressure_x``, ``pressure_y`` and so on."""
        return self._answer.arrays

    def _per_axis(self, key: str) -> Any:
        data = self._answer.data
        return tuple(flow[key] for flow in data["axes"]) if "axes" in data else data[key]


class Fit(_Results):
    """What `fit` has found. The statistics are those of the natural logarithm."""

    __module__ = "permea"

    @property
    def random(self) -> dict[str, Any]:
        """The table for ``problem["permeability"]["random"]``, conditioned on the wells."""
        return copy.deepcopy(dict(self._answer.data["random"]))

    @property
    def mean(self) -> float:
        """The mean of the logarithm."""
        return float(self._answer.data["mean"])

    @property
    def variance(self) -> float:
        """The variance of the logarithm, without that of the measurement error."""
        return float(self._answer.data["variance"])

    @property
    def length(self) -> Any:
        """The correlation length, or a list of one for each axis."""
        return copy.copy(self._answer.data["length"])
