"""Ctrl-C, sent as a real signal from a thread, which can only run while the GIL is released."""

import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import permea
import pytest


@pytest.fixture(autouse=True)
def handler() -> Iterator[None]:
    """A shell starts its background jobs with Ctrl-C ignored."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def interrupter() -> Callable[[float], None]:
    """A callback for progress that presses Ctrl-C once some work is done."""
    timer = threading.Timer(0.02, signal.raise_signal, [signal.SIGINT])

    def watch(share: float) -> None:
        if share > 0 and timer.ident is None:
            timer.start()

    return watch


@pytest.mark.filterwarnings("ignore::permea.PermeaWarning")
def test_a_run_keeps_its_estimate_so_far(uncertain: dict[str, Any]) -> None:
    uncertain["permeability"]["random"]["variance"] = 1e-4
    uncertain["method"] = {"kind": "monte-carlo", "samples": 10**10}
    result = permea.run(uncertain, progress=interrupter())
    assert not result.converged and "interrupted" in result.warnings[-1]
    outflow = result.quantities["outflow"]
    assert outflow["mean"] == pytest.approx(1, abs=1e-4 + 5 * outflow["standard_error"])
    assert result.fields["pressure_mean"].shape == (4, 8)


def test_a_run_without_samples_is_abandoned() -> None:
    problem = {"domain": {"cells": [64, 64]}, "time": {"end": 1, "steps": 10**6}}
    with pytest.raises(KeyboardInterrupt):
        permea.run(problem, progress=interrupter())


@pytest.mark.parametrize("threads", [1, 2])
def test_an_estimate_keeps_the_samples_before_one_that_hangs(threads: int) -> None:
    values: list[float] = []
    release = threading.Event()

    def model(level: int, rng: np.random.Generator) -> float:
        if len(values) >= 50:
            release.wait()
        values.append(rng.normal(3))
        return values[-1]

    def press() -> None:
        while len(values) < 50:
            release.wait(0.01)
        release.wait(0.1)
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    threading.Thread(target=press).start()
    try:
        with pytest.warns(permea.PermeaWarning, match="stopped"):
            estimate = permea.estimate(model, rmse=1e-3, max_levels=1, threads=threads)
    finally:
        release.set()
    samples = estimate.to_dict()["levels"][0]["samples"]
    assert not estimate.converged and 32 <= samples <= 51
    assert estimate.mean == pytest.approx(3, abs=5 / np.sqrt(samples))
