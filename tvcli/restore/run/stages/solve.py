"""The stage that runs a solver on each plane."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tvcli.restore.measure.reference import psnr
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Floats, Solver, Step
from tvcli.solvers.driver import drive
from tvcli.solvers.unchanged import Unchanged


@dataclass(frozen=True)
class RunSolvers(Stage):
    """Solves each plane with its own solver."""

    name = "solve"

    solvers: Sequence[Solver]
    full_scale: float = 1.0
    """The peak for PSNR against a reference."""

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        shares = [0.0] * len(planes)

        def report(position: int, share: float, step: Step) -> None:
            shares[position] = share
            context.report(sum(shares) / len(shares), step)

        def solve(position: int) -> PlaneState:
            plane, solver = planes[position], self.solvers[position]
            score = None if plane.reference is None else partial(self._score, plane)
            solution = drive(solver, plane.problem, context.team, partial(report, position), score)
            image = solution.image.astype(plane.problem.data.dtype, copy=False)
            if plane.solution:
                return replace(plane, estimate=image)
            # The record drops the picture, which a later stage may want to free.
            record = replace(solution, image=np.empty(0))
            return replace(plane, estimate=image, solver=solver, solution=record)

        return context.map(solve, len(planes))

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        finished = (len(self.solvers) - 1) * dtype.itemsize
        return finished + max(solver.bytes_per_pixel(dtype, ndim) for solver in self.solvers)

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        return max(solver.working_pixels(shape) for solver in self.solvers)

    def overlap(self, grey_level: float) -> int:
        return max(solver.overlap(grey_level) for solver in self.solvers)

    def threads_pay(self, pixels: int) -> bool:
        return any(pixels >= solver.threads_from for solver in self.solvers)

    @property
    def changes_nothing(self) -> bool:
        return all(isinstance(solver, Unchanged) for solver in self.solvers)

    def _score(self, plane: PlaneState, image: Floats) -> dict[str, float]:
        assert plane.reference is not None
        return {"psnr": psnr(plane.reference, image, self.full_scale, plane.problem.known)}
