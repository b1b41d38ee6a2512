"""Sun and Chen's NMG1 and NMG2 (their Algorithms 1 to 3), with the misprints corrected."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvcli.errors import message
from tvcli.options.shared import StopTest
from tvcli.parallel.team import Team
from tvcli.solvers.base import Parameters, Problem, Step, Steps
from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.model import LEAST, BaseCurvatureSolver, check_energy
from tvcli.solvers.curvature.transfers import prolong, restrict
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.stop_test import stop_parameters

COARSEST_STEPS = 300
PATIENCE = 10
"""The cycles without a lower residual after which the solve is reported as stalled."""


@dataclass(frozen=True, kw_only=True)
class PublishedCurvatureSolver(BaseCurvatureSolver):
    """The paper's test is on ReRes: the residual of all three equations, over its first value."""

    stop_test: StopTest = "paper"
    tol: float = 1e-2
    max_iter: int = 100
    pre: int = 10
    post: int = 10
    averages: bool = False
    """Whether the equation of u has the averages (2.8), as it does in print."""
    zeta: int = 1
    """GGS's sweeps for each linearisation, or LGS's renewals of the right side at each pixel."""
    eta: int = 1
    """LGS's renewals of the coefficients for each renewal of the right side."""

    @property
    def default_levels(self) -> int:
        """The paper does not say. This takes its 256² pictures down to 4²."""
        return 7

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        model = replace(self.model(scale), averages=self.averages)
        unit = scale.unit / self.full_scale
        # The first residual is about λ, and float32 has to resolve `tol` of that.
        rounding = (1 + model.gamma) * float(np.finfo(np.float32).eps)
        single = self.tol * model.ell * model.gamma * unit > rounding / 8
        f = scale.normalise(data, np.float32 if single else np.float64)
        level = StaggeredLevel.papers_start(model, f, team)

        def measure() -> tuple[float, float]:
            """The energy, and the residual as the stopping test measures it."""
            norms = level.residual()
            if self.stop_test == "paper":
                return norms.energy(model), level.papers_norm(unit)
            residual = norms.whole_residual(model)
            # Nothing has been removed at the start, where this measure is therefore 1.
            return norms.energy(model), residual / max(math.sqrt(norms.removed), residual, LEAST)

        start, first = energy, residual = measure()
        if self.stop_test == "default":  # That measure is already relative.
            first = 1.0
        cycle, detector = 0, StallDetector(PATIENCE - 1)
        while True:
            error = residual / first if first else 0.0
            yield Step(
                cycle,
                error,
                {"energy": energy * scale.area, "residual": error},
                image=lambda: scale.restore(level.u),
                snapshot=lambda: scale.restore(level.u.copy()),
            )
            # The start satisfies the equation of u, so the residual may rise at first.
            if cycle and detector.stalled(cycle, error):
                return "stalled"
            with np.errstate(all="ignore"):  # `check_energy` reports an overflow.
                self._cycle(level, self.shapes(data.shape)[1:], finest=True)
                energy, residual = measure()
            cycle += 1
            check_energy(energy, start, cycle, self._remedy)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 220 if ndim == 1 else 116

    def parameters(self) -> Parameters:
        stopping = stop_parameters(self.stop_test, default="residual", paper="residual")
        return super().parameters() | {"published": True} | stopping

    @property
    def _remedy(self) -> str:
        other = "raise {beta}" if self.levels == 1 else "use its smoother alone with {levels:1}"
        return message(
            "this is a known limit of the paper's method; leave out {published}, or " + other
        )

    def _cycle(
        self, fine: StaggeredLevel, shapes: list[tuple[int, ...]], finest: bool = False
    ) -> None:
        """Algorithm 3, with levels of these `shapes` under `fine`."""
        if not shapes:
            self._smooth(fine, self.pre + self.post if finest else COARSEST_STEPS)
            return
        self._smooth(fine, self.pre)
        coarse = _coarse_problem(fine, shapes[0])
        u, w = coarse.u.copy(), coarse.w.copy()
        self._cycle(coarse, shapes[1:])
        coarse.u -= u
        coarse.w -= w
        prolong(coarse.u, fine.u, None, fine.team)
        for axis in (0, 1):
            prolong(coarse.w[axis], fine.w[axis], axis, fine.team)
        self._smooth(fine, self.post)

    def _smooth(self, level: StaggeredLevel, steps: int) -> None:
        for _ in range(steps):
            if self.smoother == "ggs":
                level.sweep_globally(self.zeta)
            else:
                level.sweep_locally(zeta=self.zeta, eta=self.eta)


def _coarse_problem(fine: StaggeredLevel, shape: tuple[int, ...]) -> StaggeredLevel:
    """The coarse problem N(Z) = N(RZ) + R(g − N(Z)), started at RZ."""
    team = fine.team
    f, u = np.zeros((2, *shape), fine.u.dtype)
    coarse = StaggeredLevel.start(fine.model.coarser(), f, u, team, len(fine.work))
    restrict(fine.u, u, None, team)
    for axis in (0, 1):
        restrict(fine.w[axis], coarse.w[axis], axis, team)
    coarse.residual()  # This is −N(RZ), since the right sides are still zero.
    fine.residual()
    coarse.rhs = np.empty_like(coarse.w)
    restrict(fine.work[2], f, None, team)
    for axis in (0, 1):
        restrict(fine.work[axis], coarse.rhs[axis], axis, team, 4)
    f -= coarse.work[2]
    coarse.rhs -= coarse.work[:2]
    return coarse
