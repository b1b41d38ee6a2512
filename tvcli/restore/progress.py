"""Turn the progress of many stages, planes and tiles into one figure for the caller."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from tvcli.solvers.base import Step


@dataclass(frozen=True)
class Progress:
    """How far a restoration has come. A `callback` receives one after each step.

    Attributes
    ----------
    share : float
        From 0 to 1. It never falls.
    stage : str
        What is being done, such as "measure", "solve" or "refine".
    iteration : int or None
        The solver's count, during a solve.
    measures : dict
        The solver's latest row of the history, such as its "energy" and "gap".
    """

    share: float
    stage: str
    iteration: int | None = None
    measures: dict[str, float] = field(default_factory=dict)


Callback: TypeAlias = Callable[[Progress], object]

TRIALS_FOR_HALF = 4
"""The number of trials is not known ahead, so each counts for less. This many make a half."""


class ProgressCounter:
    """Calls `callback`, from one thread at a time, as parts of the work advance."""

    def __init__(self, callback: Callback | None, done: float = 0.0) -> None:
        self._callback, self._done = callback, done
        self._trials = 0
        self._lock = threading.Lock()

    def part(self, stage: str, size: float) -> Callable[[float, Step | None], None]:
        """A function that reports how much is done of a part that is `size` of all the work."""
        counted = 0.0

        def report(share: float, step: Step | None = None) -> None:
            nonlocal counted
            if self._callback is None or (step is None and 0 < share <= counted):
                return
            with self._lock:
                self._done = min(1.0, self._done + size * max(0.0, share - counted))
                counted = max(counted, share)
                state = (step.iteration, dict(step.measures)) if step else ()
                self._callback(Progress(self._done, stage, *state))

        return report

    def trials(self, size: float, channels: int) -> Callable[[], None]:
        """A function to call after each trial solve of a search that is `size` of all the work."""
        report = self.part("measure", size)
        report(0.0, None)

        def count() -> None:
            self._trials += 1
            report(self._trials / (self._trials + TRIALS_FOR_HALF * channels), None)

        return count
