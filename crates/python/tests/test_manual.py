"""The code of the manual and of the docstrings runs as it stands."""

import doctest
import re
from pathlib import Path
from typing import Any

import flopy
import numpy as np
import permea
import pytest

PAGE = Path(__file__).parents[3] / "docs" / "python.md"


def write_model(folder: Path) -> None:
    """A plain between a lake in the west and a river in the east, with two wells."""
    mf6 = flopy.mf6
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation)
    mf6.ModflowIms(simulation, linear_acceleration="bicgstab")
    model = mf6.ModflowGwf(simulation, newtonoptions="newton")
    mf6.ModflowGwfdis(model, nrow=8, ncol=12, delr=100, delc=100, top=30, botm=0)
    mf6.ModflowGwfnpf(model, k=10, icelltype=1)
    mf6.ModflowGwfic(model, strt=22)
    mf6.ModflowGwfchd(model, stress_period_data=[((0, row, 0), 24) for row in range(8)])
    mf6.ModflowGwfriv(
        model, pname="riv", stress_period_data=[((0, row, 11), 20, 200, 18) for row in range(8)]
    )
    mf6.ModflowGwfwel(model, stress_period_data=[((0, 2, 7), -200), ((0, 5, 8), -100)])
    mf6.ModflowGwfrcha(model, recharge=4e-4)
    simulation.write_simulation(silent=True)


def test_the_page_runs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path / "model")
    names: dict[str, Any] = {}
    for block in re.findall(
        r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE
    ):
        exec(block, names)  # noqa: S102

    # A field that has gone back into the model honours the measured heads, as the prior's need not.
    problem = permea.from_modflow("realisation-2")
    heads = names["heads"]
    found = permea.modflow.to_modflow(permea.run(problem).fields["pressure"])[0]
    np.testing.assert_allclose(
        found[heads["row"] - 1, heads["column"] - 1], heads["head"], atol=0.4
    )

    saved = permea.run("study/problem.toml")
    assert saved.quantities == names["result"].quantities


def test_the_docstring_runs() -> None:
    assert doctest.testmod(permea) == (0, 2)
