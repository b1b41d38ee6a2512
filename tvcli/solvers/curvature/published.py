"""Sun and Chen's NMG1 and NMG2 as printed (their Algorithms 1 to 3), with the errata corrected."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvcli.solvers.base import Problem, Step, Steps
from tvcli.solvers.curvature.grid import Grid
from tvcli.solvers.curvature.model import CurvatureSolver, check_energy
from tvcli.solvers.curvature.transfers import interpolate, restrict
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.team import Team

COARSEST_STEPS = 300
WORK_PLANES = 5
PATIENCE = 10
"""The cycles without a lower residual after which the solve is reported as stalled."""


@dataclass(frozen=True, kw_only=True)
class Published(CurvatureSolver):
    """`tol` bounds the paper's ReRes: the residual of all three equations, over its first value."""

    tol: float = 1e-3
    max_iter: int = 100
    pre: int = 10
    post: int = 10

    @property
    def default_levels(self) -> int:
        """The paper does not say. This takes its 256² pictures down to 4²."""
        return 7

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        model = self.model(scale)
        # The first residual is about λ, and float32 has to resolve `tol` of that.
        rounding = (1 + model.gamma) * float(np.finfo(np.float32).eps)
        single = self.tol * model.ell * model.gamma * scale.unit / self.full_scale > rounding / 8
        f = scale.normalise(data, np.float32 if single else np.float64)
        grid = Grid.start(model, f, f.copy(), team, WORK_PLANES)
        grid.relax_faces(replace(model, ell=0.0))  # which sets ω = a/g
        # ReRes adds residuals of unlike units, so it has to be taken in the paper's own.
        face_weight = model.gamma * scale.unit / self.full_scale

        def measure() -> tuple[float, float]:
            norms, faces = grid.residual(), grid.work[:2]
            squares = np.einsum("kij,kij->", faces, faces, dtype=np.float64)
            return norms.energy(model), math.hypot(norms.residual**0.5, face_weight * squares**0.5)

        start, first = energy, residual = measure()
        cycle, detector = 0, StallDetector(PATIENCE - 1)
        while True:
            error = residual / first if first else 0.0
            measures = {"energy": energy * scale.area, "residual": error}
            yield Step(cycle, error, measures, lambda: scale.restore(grid.u))
            # The start satisfies the equation of u, so the residual may rise at first.
            if cycle and detector.stalled(cycle, error):
                return "stalled"
            with np.errstate(all="ignore"):  # a blow-up is reported just below
                self._cycle(grid, self.shapes(data.shape)[1:], finest=True)
                energy, residual = measure()
            cycle += 1
            check_energy(energy, start, cycle, self._remedy)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 220 if ndim == 1 else 116

    @property
    def _remedy(self) -> str:
        if self.levels == 1:
            return "raise beta, or leave out published"
        return "the published coarse grids fail at edges, so leave out published or set levels to 1"

    def _cycle(self, fine: Grid, shapes: list[tuple[int, ...]], finest: bool = False) -> None:
        """Algorithm 3, with grids of these `shapes` under `fine`."""
        if not shapes:
            self._smooth(fine, self.pre + self.post if finest else COARSEST_STEPS)
            return
        self._smooth(fine, self.pre)
        coarse = _coarse_problem(fine, shapes[0])
        u, w = coarse.u.copy(), coarse.w.copy()
        self._cycle(coarse, shapes[1:])
        coarse.u -= u
        coarse.w -= w
        interpolate(coarse.u, fine.u, None, fine.team)
        for axis in (0, 1):
            interpolate(coarse.w[axis], fine.w[axis], axis, fine.team)
        self._smooth(fine, self.post)

    def _smooth(self, grid: Grid, steps: int) -> None:
        sweep = grid.sweep_globally if self.smoother == "ggs" else grid.sweep_locally
        for _ in range(steps):
            sweep()


def _coarse_problem(fine: Grid, shape: tuple[int, ...]) -> Grid:
    """The coarse problem N(Z) = N(RZ) + R(g − N(Z)), started at RZ."""
    team = fine.team
    f, u, w, work = (
        np.zeros((*planes, *shape), fine.u.dtype) for planes in ((), (), (2,), (WORK_PLANES,))
    )
    coarse = Grid(fine.model.coarser(), f, u, w, work, team)
    restrict(fine.u, u, None, team)
    for axis in (0, 1):
        restrict(fine.w[axis], w[axis], axis, team)
    coarse.residual()  # which is −N(RZ), since the right sides are still zero
    fine.residual()
    coarse.load = np.empty_like(w)
    restrict(fine.work[2], f, None, team)
    for axis in (0, 1):
        restrict(fine.work[axis], coarse.load[axis], axis, team, 4)
    f -= work[2]
    coarse.load -= work[:2]
    return coarse
