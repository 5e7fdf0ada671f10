"""What the tests share."""

import subprocess
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

Command = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture
def command(tmp_path: Path) -> Command:
    """Runs the installed `permea` command in the test's folder."""
    program = Path(sysconfig.get_path("scripts"), "permea")

    def run(*arguments: object) -> subprocess.CompletedProcess[str]:
        line = [program, *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def uncertain() -> dict[str, Any]:
    """A small problem that takes samples."""
    return {
        "domain": {"cells": [8, 4]},
        "permeability": {"random": {"covariance": "exponential", "length": 0.3, "variance": 0.5}},
        "method": {"kind": "mlmc", "samples": [256, 64], "seed": 3},
    }
