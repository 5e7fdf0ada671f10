"""Fitting a covariance to wells in a file or in memory."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import permea
import pytest
from conftest import Command

pytestmark = pytest.mark.filterwarnings("ignore:.*columns read")


@pytest.fixture
def wells() -> pd.DataFrame:
    """At the centres of unit cells, with ln k of mean 2 and covariance exp(-r / 4)."""
    rng = np.random.default_rng(1)
    y, x = np.array(np.divmod(rng.choice(32 * 24, 120, replace=False), 32)) + 0.5
    covariance = np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 4)
    k = np.exp(2 + np.linalg.cholesky(covariance) @ rng.standard_normal(len(x)))
    return pd.DataFrame({"name": [f"W, {n}" for n in range(len(x))], "x": x, "y": y, "k": k})


def test_every_form_of_a_table_gives_the_fit_of_the_command(
    wells: pd.DataFrame, command: Command, tmp_path: Path
) -> None:
    wells.to_csv(tmp_path / "wells.csv", index=False)
    expected = json.loads(command("fit", "wells.csv", "--json").stdout)
    forms: list[Any] = [
        tmp_path / "wells.csv",
        wells,
        wells.set_index("x"),
        wells.convert_dtypes(),
        wells.to_dict("list"),
        wells.to_dict("records"),
        wells.to_records(index=False),
        wells[["x", "y", "k"]].to_numpy(),
    ]
    for form in forms:
        fit = permea.fit(form)
        assert [fit.mean, fit.variance, fit.length, fit.to_dict()["variogram"]] == [
            expected[key] for key in ("mean", "variance", "length", "variogram")
        ]


def test_a_missing_measurement_is_left_out_with_a_warning(wells: pd.DataFrame) -> None:
    wells = wells.convert_dtypes()
    wells.loc[3, "k"] = pd.NA
    with pytest.warns(permea.PermeaWarning, match="missing: line 5"):
        assert permea.fit(wells).to_dict()["wells"] == 119


@pytest.mark.parametrize(
    ("options", "words"),
    [({"value": "perm"}, "perm"), ({"nu": 2}, "matern"), ({"log": "base 3"}, "log10")],
)
def test_a_wrong_option_is_refused(wells: pd.DataFrame, options: Any, words: str) -> None:
    with pytest.raises(permea.InputError, match=words):
        permea.fit(wells, **options)


def test_fields_of_the_fitted_law_honour_the_wells(wells: pd.DataFrame, tmp_path: Path) -> None:
    problem = {
        "domain": {"cells": [32, 24], "spacing": [1, 1]},
        "permeability": {"random": permea.fit(wells, nugget=False).random},
    }
    fields = permea.sample(problem, 2)
    at_wells = fields[:, wells["y"].astype(int), wells["x"].astype(int)]
    np.testing.assert_allclose(at_wells, [wells["k"]] * 2, rtol=1e-6)
    np.testing.assert_array_equal(permea.sample(permea.save(problem, tmp_path), 2), fields)
