"""The default solver: the paper's smoothers with momentum, and coarse grids where they pay."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.curvature.correction import coarse_grids, correct
from tvcli.solvers.curvature.grid import Grid
from tvcli.solvers.curvature.model import CurvatureSolver, Model, check_energy
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.team import Team

MULTIGRID_GAMMA = 200
"""From about here on, coarse grids save more sweeps than they cost."""
PACES = ((0.7, 0.88), (0.5, 0.8), (0.3, 0.7), (0.15, 0.5))
"""Step and most momentum. The min-mod can trap pixels in an orbit, which a gentler pace ends."""
PATIENCE = 100
"""The sweeps without progress after which the first pace is given up. Each later one gets more."""
EPS32, EPS64 = 2.0**-23, 2.0**-52


@dataclass(frozen=True, kw_only=True)
class Accelerated(CurvatureSolver):
    """`tol` bounds the residual as a share of what has been removed, both as RMS values.

    The residual covers both equations: that of ω counts by the flux that it still has to change.
    """

    tol: float = 1e-2
    max_iter: int = 500
    pre: int = 4
    post: int = 4

    @property
    def default_levels(self) -> int:
        """One, or down to where γ/h² is so small that a few sweeps solve the grid."""
        return 1 if self.gamma < MULTIGRID_GAMMA else math.ceil(math.log(self.gamma, 4))

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        model = self.model(scale)
        # The kernels want long rows, and the model does not tell a column from a row.
        plane = data.reshape(1, -1) if data.shape[1] == 1 else data
        solve = _Solve(self, model, scale.normalise(plane, np.float32), team)
        grid = solve.grid
        # What rounding alone leaves in the residual, in units of the precision.
        rounding = 4 * (1 + model.gamma) * math.sqrt(data.size)
        norms = grid.residual()
        start = norms.energy(model)
        while True:
            residual = math.sqrt(norms.residual + model.gamma**2 * norms.unsettled)
            error = residual / max(math.sqrt(norms.removed), 1e3 * rounding * EPS64)
            measures = {"energy": norms.energy(model) * scale.area, "residual": error}
            yield Step(
                solve.cycles, error, measures, lambda: scale.restore(grid.u).reshape(data.shape)
            )
            if grid.u.dtype == np.float32 and residual < rounding * EPS32:
                solve.widen(scale.normalise(plane, np.float64))
            if not solve.keep_pace(error):
                return "stalled"
            solve.cycle()
            norms = grid.residual()
            check_energy(norms.energy(model), start, solve.cycles, "raise beta or lower gamma")

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        """Nine planes of float64, and sixteen of float32 on each coarse grid."""
        coarse = (self.levels or self.default_levels) > 1
        if ndim == 1:  # a line only halves, and its scratch rows are as long as it is
            return 99 + 66 * coarse
        return 78 + 21 * coarse


class _Solve:
    """The grids of one solve, its momentum and its pace."""

    def __init__(self, solver: Accelerated, model: Model, f: Floats, team: Team) -> None:
        self.solver = solver
        self.grid = Grid.start(model, f, _first_guess(f, model), team)
        # The paper's ω = a/g is full of eddies, which the sweeps hardly damp where u is flat.
        self.grid.relax_faces()
        self.coarser = coarse_grids(self.grid, solver.shapes(f.shape)[1:])
        self.last = self.grid.u.copy()
        self.cycles = self.sweeps = self.pace = 0
        self.detector = StallDetector(PATIENCE, factor=0.9)

    def cycle(self) -> None:
        grid = self.grid
        self._smooth(self.solver.pre)
        if self.coarser:
            grid.relax_faces()
            self.last -= grid.u  # the correction is no part of the velocity
            correct(grid, self.coarser)
            # The solution has the mean of f, which cells of unequal size do not keep.
            grid.u -= grid.u.mean() - grid.f.mean()
            self.last += grid.u
        self._smooth(self.solver.post)
        # Until ω has followed the last move of u, the residual says little about either.
        grid.relax_faces()
        self.cycles += 1

    def keep_pace(self, error: float) -> bool:
        """Slow down if `error` has long stopped falling. False if there is no slower pace."""
        if self.detector.stalled(self.sweeps, error):
            self.pace += 1
            self.detector = StallDetector(
                PATIENCE << self.pace, factor=0.9, best=error, best_at=self.sweeps
            )
        return self.pace < len(PACES)

    def widen(self, f: Floats) -> None:
        """Go on in float64 towards the data `f`, since float32 can resolve no more."""
        grid = self.grid
        grid.u, grid.f = f + (grid.u - grid.f), f
        grid.work = np.zeros(grid.work.shape)
        grid.w = grid.w.astype(np.float64)
        self.last = grid.u.copy()

    def _smooth(self, sweeps: int) -> None:
        grid, (step, most) = self.grid, PACES[self.pace]
        # The equation of u has a condition number in proportion to γ.
        most = min(most, max(0.7, 1 - 0.7 / math.sqrt(grid.model.gamma)))
        for _ in range(sweeps):
            momentum = min(most, self.sweeps / (self.sweeps + 3))
            self.sweeps += 1
            if self.solver.smoother == "ggs":
                grid.relax_faces()
                grid.advance(self.last, step, momentum)
            else:
                grid.sweep_locally(step)
                velocity = np.subtract(grid.u, self.last, out=grid.work[0])
                velocity *= momentum
                self.last[...] = grid.u
                grid.u += velocity


def _first_guess(f: Floats, model: Model) -> Floats:
    """f blurred over 3×3 pixels. A limit of a few times the noise lets edges and spots survive."""
    u = f
    for _ in range(2):
        padded = np.concatenate([u[:1], u, u[-1:]])
        u = ((padded[:-2] + padded[2:] + 2 * u) / 4).T
    most = 1.5 * math.sqrt(model.ell * model.gamma)
    return np.ascontiguousarray(f + np.clip(u - f, -most, most))
