"""The solver for a weight of zero, which every model shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Problem, Solver, Step, Steps


@dataclass(frozen=True, kw_only=True)
class Unchanged(Solver):
    """With no regulariser the data is the exact minimiser."""

    weight: float = 0.0

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        yield Step(0, 0.0, {"energy": 0.0, "gap": 0.0}, lambda: data)
        return "stalled"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 0

    def overlap(self, grey_level: float) -> int:
        return 0
