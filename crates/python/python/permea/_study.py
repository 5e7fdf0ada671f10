"""The commands of the program, as functions."""

import dataclasses
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _entries, _native
from ._errors import InputError, reworded
from ._results import Fit, Result, Solution
from ._waiting import Progress, Waiter, finish

FilePath = str | os.PathLike[str]
Problem = FilePath | Mapping[str, Any]

_AXES = {"x": 0, "y": 1, "z": 2, "all": None}


def run(
    problem: Problem,
    *,
    seed: int | None = None,
    threads: int | None = None,
    out: FilePath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_seconds: float | None = None,
    grid_error: bool = False,
    fields: bool = True,
    progress: Progress = None,
) -> Result:
    """Solves a problem, or estimates its statistics, as ``permea run`` does.

    Ctrl-C ends a run that has samples with its estimate so far, which is not ``converged``.

    Args:
        problem: The path of a problem file, or a dictionary with its tables.
        seed: In place of the problem's seed.
        threads: By default one for each core. It never changes the result.
        out: A folder for the results, the report and the checkpoint.
        resume: Continues the run in ``out``, if there is one.
        overwrite: Replaces the results in ``out``.
        max_seconds: Stops sampling after this time, with the estimate so far.
        grid_error: Also estimates the error of a deterministic problem's grid.
        fields: Whether to gather the maps of ``Result.fields``.
        progress: Whether to draw a bar, or a function to call with the share that is done. By
            default a bar appears in a terminal or a notebook.

    Raises:
        InputError: If the problem or an argument is wrong, or the computation fails.
    """
    if resume and overwrite:
        raise InputError("give `resume` or `overwrite`, not both")
    if (resume or overwrite) and out is None:
        raise InputError("`resume` and `overwrite` need a folder as `out`")
    options = {
        "seed": _arguments.seed(seed),
        "out": None if out is None else _arguments.path("out", out),
        "resume": bool(resume),
        "overwrite": bool(overwrite),
        "max_seconds": _arguments.positive("max_seconds", max_seconds),
        "grid_error": bool(grid_error),
        "fields": bool(fields),
    }
    job = _native.run(_entries.of_problem(problem), options, _arguments.threads(threads))
    waiter = Waiter(job, progress)
    waiter.wait()
    if not waiter.has_ended:
        return Result(waiter)
    answer = waiter.answer()
    if answer.unsaved is not None:
        error = InputError(f"{reworded(answer.unsaved)}; this error's `result` holds them")
        error.result = Result(answer)
        raise error
    return Result(answer)


def solve(
    k: ArrayLike | FilePath,
    spacing: Any = None,
    along: Literal["x", "y", "z", "all"] = "x",
    *,
    tol: float | None = None,
    grid_error: bool = False,
    threads: int | None = None,
    **reading: Any,
) -> Solution:
    """Gives the effective permeability of a rock, as ``permea solve`` does.

    Args:
        k: The permeability, indexed ``[y, x]`` or ``[z, y, x]``, or a file. 0 is inactive.
        spacing: For each axis, x first, a cell width or all the widths. By default they are the
            file's, or else the rock is the unit square or cube.
        along: The axis of the unit drop of pressure. The other sides are closed.
        tol: The relative residual; by default 1e-10.
        grid_error: Also estimates the error of the grid, from solves on two finer ones.
        threads: By default one for each core.
        **reading: Further keys of ``[permeability]``, such as ``ky``, ``kz``, ``mask`` or ``log``.

    Raises:
        InputError: If an argument is wrong.
    """
    if str(along).lower() not in _AXES:
        raise InputError(f'`along` must be "x", "y", "z" or "all", not {along!r}')
    if k is None or "file" in reading or "random" in reading:
        raise InputError("`solve` takes one known permeability, as `k`")
    domain = None if spacing is None else {"spacing": spacing}
    problem = _entries.of_tables({"domain": domain, "permeability": {"file": k, **reading}})
    axis, tol = _AXES[along.lower()], _arguments.positive("tol", tol)
    job = _native.solve(problem, axis, tol, bool(grid_error), _arguments.threads(threads))
    return Solution(finish(job))


def sample(
    problem: Problem,
    count: int = 1,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.float64]:
    """Draws permeability fields from a problem, as ``permea sample`` does.

    Args:
        problem: As for `run`. It needs no method.
        count: The number of fields.
        seed: In place of the problem's seed.
        threads: By default one for each core.
        progress: As for `run`.

    Returns:
        The fields, indexed ``[count, y, x]`` or ``[count, z, y, x]``, with y from the south.

    Raises:
        InputError: If the problem is wrong, or the fields do not fit in memory.
    """
    count, seed = _arguments.whole("count", count, 1), _arguments.seed(seed)
    job = _native.sample(_entries.of_problem(problem), count, seed, _arguments.threads(threads))
    return finish(job, progress).arrays["permeability"]


def fit(
    wells: Any,
    covariance: Literal["exponential", "matern", "gaussian", "spherical"] = "exponential",
    *,
    nu: float | None = None,
    anisotropy: Literal["none", "layered", "per-axis"] = "layered",
    nugget: bool | None = None,
    bins: int = 12,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    value: str | None = None,
    log: Literal["ln", "log10"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    nodata: float | None = None,
    sheet: str | None = None,
    threads: int | None = None,
) -> Fit:
    """Fits a covariance to measured permeabilities, as ``permea fit`` does.

    Args:
        wells: A file, a data frame, a dictionary of columns, or an array with rows ``x, y, k``.
        covariance: The covariance to fit to the natural logarithms.
        nu: The smoothness of ``matern``; by default 1.5.
        anisotropy: Whether there is one length, another for z, or one for each axis.
        nugget: Whether to fit a measurement error; by default if the wells show one.
        bins: The ranges of distance in the variogram.
        x, y, z, value: The names of the columns, where they cannot be guessed.
        log: Says that the measurements are logarithms.
        decimal, nodata, sheet: How to read a file, as in a problem's ``wells``.
        threads: By default one for each core.

    Raises:
        InputError: If an argument is wrong, or the wells are too few.
    """
    is_file = isinstance(wells, str | os.PathLike)
    source = os.path.abspath(wells) if is_file else _entries.columns(("wells",), wells)
    texts = {"x": x, "y": y, "z": z, "value": value, "log": log, "decimal": decimal, "sheet": sheet}
    options: dict[str, Any] = {key: None if of is None else str(of) for key, of in texts.items()}
    options["nodata"] = None if nodata is None else _arguments.finite("nodata", nodata)
    reading = {key: given for key, given in options.items() if given is not None}
    options |= {
        "covariance": str(covariance),
        "nu": _arguments.positive("nu", nu),
        "anisotropy": str(anisotropy),
        "nugget": None if nugget is None else bool(nugget),
        "bins": _arguments.whole("bins", bins, 1),
    }
    answer = finish(_native.fit(source, options, _arguments.threads(threads)))
    # The block names the columns. Python's table takes its place, since it can hold the wells.
    block = answer.data.pop("block")
    random = tomllib.loads(block)["permeability"]["random"]
    random["wells"] = {"file": source, **reading, **random["wells"]}
    data = answer.data | {"random": random}
    return Fit(dataclasses.replace(answer, data=data))


def save(problem: Problem, folder: FilePath, *, overwrite: bool = False) -> Path:
    """Checks a problem, and writes it as ``problem.toml`` for the command line.

    Its arrays and tables become files in the same folder. Files that it names stay where they are.

    Args:
        problem: As for `run`.
        folder: It is made if need be.
        overwrite: Whether files of the same names may be replaced.

    Returns:
        The path of the problem file.

    Raises:
        InputError: If the problem is wrong, or a file is in the way. Nothing is written then.
    """
    path = _arguments.path("folder", folder)
    finish(_native.save(_entries.of_problem(problem), path, bool(overwrite)))
    return Path(path, "problem.toml")
