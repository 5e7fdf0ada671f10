"""Waiting for a job, on the caller's thread: progress, warnings and Ctrl-C."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, reworded, warn

Progress = bool | Callable[[float], object] | None

_POLL_SECONDS = 0.05
# After Ctrl-C, the samples that are running get this long to finish.
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Answer:
    """What the command would have printed and written."""

    data: dict[str, Any]
    text: str
    page: str
    arrays: dict[str, NDArray[np.float64]]
    unsaved: str | None


class _Bar:
    """One line on standard error, which appears once a job has taken a while."""

    WIDTH = 30
    DELAY_SECONDS = 1.0

    def __init__(self, delay: float) -> None:
        self.start, self.delay, self.line = time.monotonic(), delay, ""

    def __call__(self, share: float) -> None:
        seconds = time.monotonic() - self.start
        done = "#" * int(share * self.WIDTH)
        line = f"[{done:<{self.WIDTH}}] {share:4.0%} after {seconds:.0f} s"
        if seconds >= self.delay and line != self.line:
            self.line = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.line:
            print(f"\r{' ' * len(self.line)}\r", end="", file=sys.stderr, flush=True)
            self.line = ""


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class Waiter:
    """Follows one job to its end."""

    def __init__(self, job: _native.Job, progress: Progress = False) -> None:
        self._job = job
        self._bar = _Bar(0.0 if progress is True else _Bar.DELAY_SECONDS)
        has_bar = progress or (progress is None and _is_watched())
        self._show = progress if callable(progress) else self._bar if has_bar else None
        self._next_show = 0.0
        self._outcome: _native.Outcome | None = None
        self._answer: Answer | None = None

    def wait(self, serve: Callable[[_native.Request | None], None] | None = None) -> None:
        """Returns when the job has ended, or when Ctrl-C has left it with an estimate.

        ``serve`` is called regularly, with the job's request for samples if it has one.
        """
        try:
            self._follow(float("inf"), serve)
            if self._show is not None and self._show is not self._bar:
                self._show(1.0)
        except KeyboardInterrupt as interrupt:
            self._job.stop()
            if not self._job.has_estimate:
                raise
            self._show = None
            try:
                self._follow(time.monotonic() + _GRACE_SECONDS)
            except InputError as error:
                # Chains that are still warming up have made progress, but have no estimate.
                interrupt.add_note(str(error))
                raise interrupt from None
            if self._outcome is None:
                warn("the run was interrupted; reading its result waits for the running samples")
        finally:
            self._job.stop()
            self._bar.clear()

    @property
    def has_ended(self) -> bool:
        return self._outcome is not None

    def answer(self) -> Answer:
        """The job's answer, once it has ended."""
        if self._answer is None:
            self._follow(float("inf"))
            of = self._outcome
            assert of is not None
            data = json.loads(of.json or "{}")
            self._answer = Answer(data, of.text, of.page, dict(of.take_arrays()), of.unsaved)
        return self._answer

    def _follow(
        self, deadline: float, serve: Callable[[_native.Request | None], None] | None = None
    ) -> None:
        while self._outcome is None and (now := time.monotonic()) < deadline:
            if self._show is not None and now >= self._next_show:
                self._next_show = now + _POLL_SECONDS
                self._show(self._job.progress)
            try:
                event = self._job.next_event(_POLL_SECONDS)
            except InputError as error:
                raise InputError(reworded(str(error))) from None
            if isinstance(event, _native.Outcome):
                self._outcome = event
            elif isinstance(event, str):
                self._bar.clear()
                warn(event)
            elif serve is not None:
                serve(event)


def finish(job: _native.Job, progress: Progress = False) -> Answer:
    """The answer of a job that has no estimate so far."""
    waiter = Waiter(job, progress)
    waiter.wait()
    return waiter.answer()
