"""Arrays and tables in place of files."""

import copy
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import permea
import pytest

# No two of its flips or transposes are alike.
ROCK = np.arange(1, 25).reshape(4, 6) ** 2 % 23 + 1


def unaligned(k: Any) -> Any:
    return np.frombuffer(b"\0" + k.astype(float).tobytes(), offset=1).reshape(k.shape)


@pytest.mark.parametrize(
    "form",
    [
        lambda k: k.astype(np.uint8),
        lambda k: k.astype(np.float16),
        lambda k: k.astype(">f4"),
        lambda k: k.astype(np.longdouble),
        lambda k: k.astype(object),
        lambda k: np.asfortranarray(k, dtype=float),
        lambda k: k[::-1, ::-1].astype(float)[::-1, ::-1],
        lambda k: np.repeat(k, 3, axis=1).astype(float)[:, ::3],
        lambda k: k.tolist(),
        unaligned,
        np.ma.masked_array,
        pd.DataFrame,
    ],
)
def test_any_form_of_an_array_gives_what_its_file_gives(
    form: Callable[[Any], Any], tmp_path: Path
) -> None:
    np.save(tmp_path / "k.npy", ROCK.astype(float))
    expected = permea.solve(tmp_path / "k.npy", spacing=(20, 10))
    found = permea.solve(form(ROCK), spacing=(20, 10))
    assert found.effective_permeability == expected.effective_permeability
    np.testing.assert_array_equal(found.fields["pressure"], expected.fields["pressure"])


def test_layers_give_their_exact_means_along_each_axis() -> None:
    values, widths = np.array([1.0, 10.0, 4.0]), np.array([1.0, 2.0, 5.0])
    k = np.broadcast_to(values[:, None], (2, 3, 5))
    solution = permea.solve(k, spacing=(1, widths, 3), along="all")
    parallel, series = values @ widths / 8, 8 / np.sum(widths / values)
    assert solution.effective_permeability == pytest.approx((parallel, series, parallel), rel=1e-9)
    falling = np.broadcast_to([0.9, 0.7, 0.5, 0.3, 0.1], k.shape)
    np.testing.assert_allclose(solution.fields["pressure_x"], falling, atol=1e-9)


def test_a_line_of_cells_and_a_second_axis_of_permeability() -> None:
    assert permea.solve(np.array([1, 3])).effective_permeability == pytest.approx(1.5)
    k = np.ones((3, 4))
    assert permea.solve(k, along="y", ky=7 * k).effective_permeability == pytest.approx(7)


def test_masked_cells_are_inactive() -> None:
    k = np.ma.masked_array(np.full((2, 3), 2.0), mask=[[0, 0, 0], [1, 1, 1]])
    with pytest.warns(permea.PermeaWarning, match="3 of 6"):
        assert permea.solve(k).outflow == pytest.approx(1)


def test_a_stack_stands_for_realisations() -> None:
    stack = np.stack([np.full((2, 3), k) for k in (1, 2, 6, 3)])
    result = permea.run({"permeability": {"realisations": stack}})
    assert result.quantities["outflow"]["mean"] == pytest.approx(3)


def test_numpy_numbers_and_vectors_stand_for_plain_ones_and_stay_untouched() -> None:
    problem: dict[str, Any] = {
        "domain": {"cells": np.array([4, 2]), "size": (np.float32(2), np.array(1))},
        "permeability": {"value": np.int16(3), "random": None},
        "quantities": {"p": {"kind": "pressure", "at": np.array([0.5, 0.5])}},
    }
    before = repr(copy.deepcopy(problem))
    assert permea.run(problem).quantities["p"]["value"] == pytest.approx(0.75)
    assert repr(problem) == before


@pytest.mark.parametrize(
    ("k", "words"),
    [
        (np.array([[1, -1]]), "negative"),
        (np.array([[1, np.inf]]), "permeability.file"),
        (np.ones((2, 2), complex), "complex"),
        (np.array([["1", "2"]]), "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        (np.ones((0, 3)), "shape"),
        (np.ones((2, 2, 2, 2)), "shape"),
        (np.zeros((2, 2)), "0 in every cell"),
        ("no such file.npy", "no such file.npy"),
        ({1, 2}, "cannot hold set"),
    ],
)
def test_a_wrong_array_is_refused_in_words(k: Any, words: str) -> None:
    with pytest.raises(permea.InputError, match=words):
        permea.solve(k)


def test_a_frame_of_places_and_values_stands_for_a_gridded_file(tmp_path: Path) -> None:
    y, x = np.indices(ROCK.shape).reshape(2, -1) + 0.5
    frame = pd.DataFrame({"x": 20 * x, "y": 10 * y, "k": ROCK.ravel()})
    frame.to_csv(tmp_path / "k.csv", index=False)
    with warnings.catch_warnings(action="ignore"):
        found, of_file = (permea.solve(k).outflow for k in (frame, tmp_path / "k.csv"))
    assert found == of_file == pytest.approx(permea.solve(ROCK, (20, 10)).outflow)


def test_an_aquifer_takes_arrays_and_frames_and_is_saved_with_them(tmp_path: Path) -> None:
    # Two rows between fixed heads, of which the northern one is three times as permeable.
    ends = pd.DataFrame({"row": [1, 1, 2, 2], "column": [1, 5, 1, 5], "head": [9, 5, 9, 5]})
    problem = {
        "domain": {"spacing": np.array([10, 20])},
        "aquifer": {"top": np.full((2, 5), 3), "bottoms": np.array([1.0])},
        "permeability": {"file": np.array([[[1] * 5, [3] * 5]], dtype=np.float32)},
        "features": {
            "north": {"kind": "fixed-head", "file": ends[:1]},
            "rest": {"kind": "fixed-head", "file": ends[1:].to_records(index=False)},
        },
        "quantities": {"inflow": {"kind": "exchange", "feature": "north"}},
    }
    for form in (problem, permea.save(problem, tmp_path)):
        assert permea.run(form).quantities["inflow"]["value"] == pytest.approx(3 * 40 * 4 / 40)
    assert pd.read_csv(tmp_path / "features_north.csv").equals(ends[:1])
