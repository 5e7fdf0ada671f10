"""The multilevel estimator over the user's own function."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from . import _arguments, _native
from ._errors import InputError
from ._results import Estimate
from ._waiting import Progress, Waiter

Tolerance = float | Mapping[str, float] | None
# For each quantity, its value in each sample of a batch.
Values = list[list[float]]

_MAX_LEVELS = 64
_DEFAULT_LEVELS = 20
_MAX_BATCH = 10**7
_LONE_NAME = "value"


def estimate(
    model: Callable[..., Any],
    *,
    rmse: Tolerance = None,
    relative_rmse: Tolerance = None,
    samples: int | Sequence[int] | None = None,
    max_levels: int | None = None,
    cost: float | Callable[[int], float] = 2.0,
    batch: int | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    exceeds: Sequence[float] = (),
    seed: int = 0,
    threads: int = 1,
    max_seconds: float | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimates the expected output of any random model by multilevel Monte Carlo.

    Ctrl-C ends the run with its estimate so far. An exception in the model ends it too, and is
    raised here with a note of its level and sample.

    Args:
        model: ``model(level, rng)`` draws one random input from the NumPy generator ``rng``, and
            returns the tuple ``(fine, coarse)`` of its outputs on ``level`` and ``level - 1``. On
            level 0, the coarsest, ``fine`` alone is enough. An output is a number, or a dictionary
            of numbers by name.
        rmse: The root-mean-square error to reach, bias included; or a dictionary of them by name.
        relative_rmse: The same, as a share of the mean.
        samples: In place of a tolerance: the number of samples on each level.
        max_levels: The levels that the model has; by default 20. With 1, the model counts as
            exact, and the method is plain Monte Carlo.
        cost: The factor by which each level is dearer than the last, or a function that gives the
            cost of a sample on a level. It steers the effort, and need only be roughly right.
        batch: Calls ``model(level, rng, count)`` for up to this many samples at once, with an
            array of ``count`` values in place of each number.
        quantiles: The probabilities whose quantiles are wanted.
        exceeds: The values for which the probability of lying above them is wanted.
        seed: It fixes every ``rng``, and so the result.
        threads: Calls the model from this many threads, which pays if it releases the GIL or runs
            another program. It never changes the result.
        max_seconds: Stops after this time, with the estimate so far.
        progress: As for `run`.

    Raises:
        InputError: If an argument is wrong, or the model returns anything but finite numbers.
    """
    if not callable(model):
        raise InputError(f"`model` must be a function, not {type(model).__name__}")
    if [rmse, relative_rmse].count(None) != (1 if samples is None else 2):
        raise InputError("give one of `rmse`, `relative_rmse` and `samples`")
    counts = None
    if samples is not None:
        counts = [_arguments.whole("samples", count, 1) for count in np.ravel(samples).tolist()]
    if max_levels is None:
        max_levels = len(counts) if counts else _DEFAULT_LEVELS
    levels = range(_arguments.whole("max_levels", max_levels, 1, _MAX_LEVELS))
    growth = 1.0 if callable(cost) else _arguments.finite("cost", cost)
    costs = [cost(level) if callable(cost) else growth**level for level in levels]
    probabilities = [_arguments.finite("quantiles", p) for p in np.ravel(quantiles).tolist()]
    if not all(0 < p < 1 for p in probabilities):
        raise InputError(f"`quantiles` must be between 0 and 1, not {quantiles!r}")
    size = None if batch is None else _arguments.whole("batch", batch, 1, _MAX_BATCH)
    threads = _arguments.threads(threads) or 1
    options: dict[str, Any] = {
        "samples": counts * len(levels) if counts and len(counts) == 1 else counts,
        "costs": [_arguments.positive("cost", _arguments.finite("cost", of)) for of in costs],
        "batch": size or 1,
        "quantiles": probabilities,
        "exceeds": [_arguments.finite("exceeds", x) for x in np.ravel(exceeds).tolist()],
        "max_seconds": _arguments.positive("max_seconds", max_seconds),
    }

    sampler = _Sampler(model, _arguments.whole("seed", seed, 0), is_batched=batch is not None)
    absolute = _tolerances("rmse", rmse, sampler.names)
    relative = _tolerances("relative_rmse", relative_rmse, sampler.names)
    options |= {"names": sampler.names, "tolerances": list(zip(absolute, relative))}
    waiter = Waiter(_native.estimate(options, threads), progress)
    if threads == 1:
        waiter.wait(sampler.serve)
    else:
        _wait_on_threads(waiter, sampler, threads)
    return Estimate(waiter.answer())


def _tolerances(key: str, given: Tolerance, names: list[str]) -> list[float | None]:
    if not isinstance(given, Mapping):
        return [_arguments.positive(key, given)] * len(names)
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"`{key}` names {unknown}, but the model gives {names}")
    return [_arguments.positive(key, given.get(name)) for name in names]


def _wait_on_threads(waiter: Waiter, sampler: "_Sampler", threads: int) -> None:
    pool = ThreadPoolExecutor(threads)
    running: set[Future[None]] = set()

    def serve(request: _native.Request | None) -> None:
        for future in [future for future in running if future.done()]:
            running.remove(future)
            future.result()
        if request is not None:
            running.add(pool.submit(sampler.serve, request))

    try:
        waiter.wait(serve)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class _Sampler:
    """Calls the model, and checks what it returns."""

    def __init__(self, model: Callable[..., Any], seed: int, is_batched: bool) -> None:
        self.model, self.seed, self.is_batched = model, seed, is_batched
        # Only a call can tell the quantities. Without batches, it serves as the first sample.
        self.first = self.call(0, 0, 1)
        self.names = list(self.first[0])
        if not self.names:
            raise InputError("the model returned no quantity")

    def serve(self, request: _native.Request | None) -> None:
        if request is not None:
            batch = request.level, request.first, request.count
            outputs = self.first if batch == (0, 0, 1) else self.call(*batch)
            fine, *coarse = (self.values(output, *batch) for output in outputs)
            request.reply(fine, coarse[0] if coarse else [])

    def call(self, level: int, first: int, count: int) -> list[dict[str, Any]]:
        """The fine output and, above level 0, the coarse one."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(level, first)))
        try:
            returned = self.model(level, rng, count) if self.is_batched else self.model(level, rng)
        except Exception as error:
            error.add_note(f"in {_place(level, first)} of permea.estimate")
            raise
        is_pair = isinstance(returned, tuple) and len(returned) == 2
        if level > 0 and not is_pair:
            raise InputError(
                f"{_place(level, first)}: the model must return the tuple (fine, coarse); "
                "if it has no levels, give max_levels=1"
            )
        outputs = returned[: 1 + (level > 0)] if is_pair else [returned]
        return [
            {str(name): of for name, of in output.items()}
            if isinstance(output, Mapping)
            else {_LONE_NAME: output}
            for output in outputs
        ]

    def values(self, output: dict[str, Any], level: int, first: int, count: int) -> Values:
        if output.keys() != set(self.names):
            fault = f"the model gave {list(output)}, but at first {self.names}"
            raise InputError(f"{_place(level, first)}: {fault}")
        arrays = [np.asarray(output[name]) for name in self.names]
        for name, array in zip(self.names, arrays):
            if array.dtype.kind not in "biuf" or array.size != count:
                wanted = f"{count} real numbers" if self.is_batched else "a real number"
                fault = f"`{name}` must be {wanted}, not {output[name]!r:.80}"
                raise InputError(f"{_place(level, first)}: {fault}")
        return [array.astype(float).ravel().tolist() for array in arrays]


def _place(level: int, sample: int) -> str:
    return f"sample {sample} of level {level}"
