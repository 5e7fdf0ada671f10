from typing import Any, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "Job",
    "Outcome",
    "Request",
    "command",
    "estimate",
    "fit",
    "run",
    "sample",
    "save",
    "solve",
]

VERSION: str

@final
class Outcome:
    @property
    def json(self) -> str: ...
    @property
    def text(self) -> str: ...
    @property
    def page(self) -> str: ...
    @property
    def unsaved(self) -> str | None: ...
    def take_arrays(self) -> list[tuple[str, NDArray[np.float64]]]: ...

@final
class Request:
    @property
    def level(self) -> int: ...
    @property
    def first(self) -> int: ...
    @property
    def count(self) -> int: ...
    def reply(self, fine: list[list[float]], coarse: list[list[float]]) -> None: ...

@final
class Job:
    @property
    def progress(self) -> float: ...
    @property
    def has_estimate(self) -> bool: ...
    def next_event(self, seconds: float) -> str | Request | Outcome | None: ...
    def stop(self) -> None: ...

def run(problem: str | dict[str, Any], options: dict[str, Any], threads: int | None) -> Job: ...
def sample(
    problem: str | dict[str, Any], count: int, seed: int | None, threads: int | None
) -> Job: ...
def save(problem: str | dict[str, Any], folder: str, overwrite: bool) -> Job: ...
def solve(
    problem: dict[str, Any],
    along: int | None,
    tolerance: float | None,
    has_grid_errors: bool,
    threads: int | None,
) -> Job: ...
def fit(wells: str | dict[str, Any], options: dict[str, Any], threads: int | None) -> Job: ...
def estimate(options: dict[str, Any], threads: int) -> Job: ...
def command(arguments: list[str]) -> int: ...
