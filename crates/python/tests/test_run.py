"""`run`, `sample` and `save`, against the command."""

import html
import json
import pickle
import re
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import permea
import pytest
from conftest import Command


def timeless(data: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key != "seconds"}


def test_a_saved_problem_gives_the_command_the_same_numbers_and_fields(
    uncertain: dict[str, Any], command: Command, tmp_path: Path
) -> None:
    uncertain["permeability"]["file"] = np.arange(1, 33).reshape(4, 8)
    result = permea.run(uncertain, threads=1)
    path = permea.save(uncertain, tmp_path / "study")
    printed = command("run", path, "--json", "--out", "out")
    assert printed.returncode == 0, printed.stderr
    assert timeless(result.to_dict()) == timeless(json.loads(printed.stdout))
    assert timeless(permea.run(path, threads=3).to_dict()) == timeless(result.to_dict())
    written = {file.stem: np.load(file) for file in (tmp_path / "out").glob("*.npy")}
    assert written.keys() == result.fields.keys() >= {"pressure_mean", "pressure_std"}
    for name, values in written.items():
        np.testing.assert_array_equal(result.fields[name], values, strict=True)


def test_sampled_fields_are_those_of_the_command(
    uncertain: dict[str, Any], command: Command, tmp_path: Path
) -> None:
    command("sample", permea.save(uncertain, tmp_path), "--count", 5, "--seed", 9, "--out", "k.npy")
    fields = permea.sample(uncertain, 5, seed=9)
    assert fields.shape == (5, 4, 8) and fields.flags.writeable
    np.testing.assert_array_equal(fields, np.load(tmp_path / "k.npy"))
    with pytest.raises(permea.InputError, match="GB"):
        permea.sample(uncertain, 10**15)


def test_the_command_keeps_its_exit_statuses(command: Command) -> None:
    assert command("--version").stdout.split() == ["permea", permea.__version__]
    missing = command("run", "missing.toml")
    assert missing.returncode == 2 and "missing.toml" in missing.stderr
    assert command("run", "--example", "outflow", "--max-seconds", 1e-3).returncode == 3


def test_saving_loses_nothing(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    np.save("k.npy", np.full((2, 2), 5.0))
    path = permea.save({"permeability": {"file": Path("k.npy")}}, "first")
    copied = permea.save(path, "second/deeper")
    assert permea.run(copied).quantities["outflow"]["value"] == pytest.approx(5)

    other = {"permeability": {"file": np.ones((2, 2))}}
    with pytest.raises(permea.InputError, match="overwrite=True"):
        permea.save(other, "first")
    with pytest.raises(permea.InputError, match="negative"):
        permea.save({"permeability": {"file": -np.ones((2, 2))}}, "first", overwrite=True)
    assert [file.name for file in path.parent.iterdir()] == ["problem.toml"]
    permea.save(other, "first", overwrite=True)
    assert permea.run(path).quantities["outflow"]["value"] == pytest.approx(1)


def test_a_folder_is_resumed_but_not_replaced_unasked(
    uncertain: dict[str, Any], tmp_path: Path
) -> None:
    permea.run(uncertain, out=tmp_path)
    with pytest.raises(permea.InputError, match="resume=True"):
        permea.run(uncertain, out=tmp_path)
    uncertain["method"]["samples"] = [512, 64]
    resumed = permea.run(uncertain, out=tmp_path, resume=True)
    assert resumed.to_dict()["levels"][0]["samples"] == 512


def test_a_result_prints_pickles_and_shows_its_report(uncertain: dict[str, Any]) -> None:
    uncertain["quantities"] = {'"><script>': {"kind": "outflow"}}
    result = pickle.loads(pickle.dumps(permea.run(uncertain)))
    assert "standard error" in repr(result) and result.converged
    frame = re.fullmatch(r'<iframe [^>]* srcdoc="([^"<]*)"></iframe>', result._repr_html_())
    assert frame and html.unescape(frame[1]) == result.to_html()
    assert "Mean of the pressure" in result.to_html() and "<script>" not in result.to_html()
    assert not permea.run(uncertain, fields=False).fields


def test_warnings_point_at_the_callers_line() -> None:
    problem = {"domain": {"cells": [2, 2]}, "source": {"formula": "z"}}
    with pytest.warns(permea.PermeaWarning, match="has no z") as caught:
        result = permea.run(problem)
    assert [of.filename for of in caught] == [__file__]
    assert result.warnings == [str(caught[0].message)]
    with warnings.catch_warnings(action="error"), pytest.raises(permea.PermeaWarning):
        permea.run(problem)


def test_progress_reaches_the_calling_thread(
    uncertain: dict[str, Any], capsys: pytest.CaptureFixture[str]
) -> None:
    seen = []
    permea.run(uncertain, progress=lambda share: seen.append((share, threading.get_ident())))
    assert seen[0][0] < 1 == seen[-1][0] and {of for _, of in seen} == {threading.get_ident()}
    permea.run(uncertain)
    assert not capsys.readouterr().err
    permea.run(uncertain, progress=True)
    assert "% after" in capsys.readouterr().err


def holding_itself() -> dict[str, Any]:
    problem: dict[str, Any] = {}
    problem["domain"] = [problem]
    return problem


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        ({"domain": {"cels": [2]}}, {}, "domain.cels: unknown key; did you mean `cells`"),
        ({"domain": {"cells": [2, None]}}, {}, "domain.cells: a problem cannot hold NoneType"),
        ({"domain": {"cells": [10**400]}}, {}, "domain.cells"),
        ({"domain": {"cells": ["\ud800"]}}, {}, "domain.cells"),
        ({"domain.cells": [2]}, {}, "dictionary within"),
        (holding_itself(), {}, "hold itself"),
        ({}, {}, r"\[domain\] is missing"),
        (3, {}, "path or a dictionary"),
        ("missing.toml", {}, "missing.toml"),
        ({}, {"threads": 0}, "`threads`"),
        ({}, {"seed": -1}, "`seed`"),
        ({}, {"max_seconds": float("nan")}, "`max_seconds`"),
        ({}, {"resume": True}, "`out`"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_key(
    problem: Any, options: dict[str, Any], words: str
) -> None:
    with pytest.raises(ValueError, match=words) as caught:
        permea.run(problem, **options)
    assert caught.type is permea.InputError
