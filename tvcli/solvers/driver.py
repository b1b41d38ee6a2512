"""The one loop that runs every solver: stopping, timing, history, progress and interruption."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Literal, TypeAlias

from tvcli.errors import DivergedError
from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Problem, Solver, Step

Stop: TypeAlias = Literal["tolerance", "max_iter", "stalled", "steps"]
StepCallback: TypeAlias = Callable[[float, Step], None]
"""Called after each step with the share of the solve that is done."""


@dataclass(frozen=True)
class Solution:
    """A finished solve. Each row of `history` has `iteration`, `seconds` and the measures."""

    image: Floats
    stop: Stop
    iterations: int
    seconds: float
    history: list[dict[str, float]]


def drive(
    solver: Solver,
    problem: Problem | Floats,
    team: Team,
    callback: StepCallback | None = None,
    score: Callable[[Floats], dict[str, float]] | None = None,
) -> Solution:
    """Run `solver` until its error is within `tol`, or it can get no further.

    A bare array stands for a problem with nothing but data. `score` takes each step's picture and
    returns further measures for the history; the time that it takes is not counted.
    """
    began = perf_counter()
    history: list[dict[str, float]] = []
    first_error = math.inf
    steps = solver.iterate(problem if isinstance(problem, Problem) else Problem(problem), team)
    stop: Stop | None = None
    while stop is None:
        team.check()
        try:
            step = next(steps)
        except StopIteration as end:
            stop = end.value
            break
        if math.isnan(step.error):
            raise DivergedError(
                f"the solver diverged at iteration {step.iteration}; try the default parameters"
            )
        seconds = perf_counter() - began
        history.append({"iteration": step.iteration, "seconds": seconds, **step.measures})
        if score and step.snapshot:
            history[-1] |= score(step.snapshot())
            began = perf_counter() - seconds
        if math.isinf(first_error):
            first_error = step.error
        if callback:
            callback(_share_done(solver, step, first_error), step)
        if step.error <= solver.tol:
            stop = "tolerance"
        elif step.iteration >= solver.max_iter:
            stop = "max_iter"
    return Solution(step.image(), stop, step.iteration, perf_counter() - began, history)


def _share_done(solver: Solver, step: Step, first_error: float) -> float:
    """How far the error has fallen towards `tol` on a log scale, or the share of `max_iter`."""
    if step.error <= solver.tol:
        return 1.0
    share = step.iteration / max(solver.max_iter, 1)
    if solver.tol > 0 and step.error < first_error:
        share = max(share, math.log(first_error / step.error) / math.log(first_error / solver.tol))
    return min(share, 1.0)
