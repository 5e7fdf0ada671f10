"""The multilevel estimator over Python functions."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
import permea
import pytest


def growth(level: int, rng: np.random.Generator, count: int | None = None) -> tuple[Any, Any]:
    """Euler's method for y' = a y up to time 1, with a uniform on [0, 1]: E y = e - 1."""
    a, steps = rng.random(count), 2**level
    return (1 + a / steps) ** steps, (1 + 2 * a / steps) ** (steps / 2)


@pytest.mark.parametrize(("rmse", "batch"), [(1e-2, None), (5e-4, 1000)])
def test_the_mean_is_within_its_tolerance_of_the_limit(rmse: float, batch: int | None) -> None:
    estimate = permea.estimate(growth, rmse=rmse, batch=batch)
    assert estimate.converged and estimate.rmse <= rmse
    assert estimate.mean == pytest.approx(math.e - 1, abs=4 * rmse)
    assert estimate.quantities["value"]["rates"]["beta"] > 1.5


def test_a_seed_fixes_the_result_on_any_threads() -> None:
    first, again, other = (
        permea.estimate(growth, samples=[200, 50, 20], seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert first.quantities == again.quantities != other.quantities


def test_named_outputs_have_their_own_tolerances_and_distributions() -> None:
    def model(level: int, rng: np.random.Generator, count: int) -> dict[str, Any]:
        z = rng.standard_normal(count)
        return {"z": z, "is_large": z > 1}

    estimate = permea.estimate(
        model, rmse={"is_large": 2e-3}, max_levels=1, batch=512, quantiles=[0.9], exceeds=[1]
    )
    z, is_large = estimate.quantities.values()
    (quantile,), (exceedance,), tail = z["quantiles"], z["exceedance"], NormalDist().cdf(-1)
    assert estimate.converged and z["rmse"] > 2e-3 >= is_large["rmse"]
    assert is_large["mean"] == pytest.approx(tail, abs=4 * is_large["rmse"])
    assert exceedance["value"] == pytest.approx(tail, abs=4 * exceedance["rmse"])
    assert quantile["value"] == pytest.approx(NormalDist().inv_cdf(0.9), abs=4 * quantile["rmse"])


def test_too_few_levels_do_not_look_like_success() -> None:
    with pytest.warns(permea.PermeaWarning, match="was not met"):
        assert not permea.estimate(growth, rmse=5e-3, max_levels=3, batch=256).converged


@pytest.mark.parametrize("threads", [1, 2])
def test_the_models_own_exception_comes_through(threads: int) -> None:
    def model(level: int, rng: np.random.Generator) -> tuple[float, float]:
        return 1 / (1 - level), 0.0

    with pytest.raises(ZeroDivisionError) as caught:
        permea.estimate(model, rmse=0.1, threads=threads)
    assert "of level 1" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (lambda level, rng: (math.nan, 0), {"rmse": 1}, "sample 0 of level 0 gave NaN"),
        (lambda level, rng: rng.random(), {"rmse": 1}, "max_levels=1"),
        (lambda level, rng: None, {"rmse": 1}, "a real number, not None"),
        (lambda level, rng: ({"a": 1}, {"b": 1}), {"rmse": 1}, "but at first"),
        (lambda level, rng, count: (1, 1), {"rmse": 1, "batch": 8}, "8 real numbers"),
        (growth, {}, "give one of"),
        (growth, {"rmse": 1, "samples": 5}, "give one of"),
        (growth, {"rmse": -1}, "`rmse`"),
        (growth, {"rmse": {"a": 1}}, "the model gives"),
        (growth, {"rmse": 1, "cost": 0}, "`cost`"),
        (growth, {"samples": [4, 4, 4], "max_levels": 2}, "levels"),
    ],
)
def test_a_wrong_model_or_option_is_refused(model: Any, options: Any, words: str) -> None:
    with pytest.raises(permea.InputError, match=words):
        permea.estimate(model, **options)
