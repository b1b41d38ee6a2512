"""The default solver: the paper's smoothers with momentum, and coarse levels for a large γ."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvcli.errors import message
from tvcli.options.shared import StopTest
from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Parameters, Problem, Step, Steps
from tvcli.solvers.curvature.correction import coarse_levels, correct
from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.model import BaseCurvatureSolver, LevelCoefficients, check_energy
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.stop_test import stop_parameters

MULTIGRID_GAMMA = 200
"""From about this γ on, coarse levels save more sweeps than they cost."""
STEP_SIZES = ((0.85, 0.88), (0.5, 0.8), (0.3, 0.7), (0.15, 0.5))
"""Pairs of a step size and a limit on the momentum. The min-mod can make pixels oscillate for
ever, so the solver moves to the next pair whenever the residual has stopped falling."""
PATIENCE = 100
"""The sweeps without progress after which the first pair is given up. It doubles for each pair."""
EPS32, EPS64 = 2.0**-23, 2.0**-52


@dataclass(frozen=True, kw_only=True)
class CurvatureSolver(BaseCurvatureSolver):
    """By default, `tol` bounds the residual as a share of what has been removed, both as RMS."""

    stop_test: StopTest = "default"
    tol: float = 1e-2
    max_iter: int = 500
    pre: int = 4
    post: int = 4

    @property
    def default_levels(self) -> int:
        """One, or down to where γ/h² is so small that a few sweeps solve the level."""
        return 1 if self.gamma < MULTIGRID_GAMMA else math.ceil(math.log(self.gamma, 4))

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        model, unit = self.model(scale), scale.unit / self.full_scale
        # The kernels are faster on long rows, and the model does not tell a column from a row.
        plane = data.reshape(1, -1) if data.shape[1] == 1 else data
        f = scale.normalise(plane, np.float32)
        first = _papers_first_norm(model, f, unit, team) if self.stop_test == "paper" else None
        cycles = MomentumCycles(self, model, f, team)
        del f  # The level drops this array when it changes to float64.
        level = cycles.finest
        # What rounding alone leaves in the residual, in units of the precision.
        rounding = 4 * (1 + model.gamma) * math.sqrt(data.size)
        norms = level.residual()
        start = norms.energy(model)
        while True:
            residual = norms.whole_residual(model)
            error = residual / max(math.sqrt(norms.removed), 1e3 * rounding * EPS64)
            measures = {"energy": norms.energy(model) * scale.area, "residual": error}
            if first is not None:
                measures["relative_residual"] = first and level.papers_norm(unit) / first
            yield Step(
                cycles.count,
                measures.get("relative_residual", error),
                measures,
                image=lambda: scale.restore(level.u).reshape(data.shape),
                snapshot=lambda: scale.restore(level.u.copy()).reshape(data.shape),
            )
            if level.u.dtype == np.float32 and residual < rounding * EPS32:
                cycles.widen(scale.normalise(plane, np.float64))
            if not cycles.adapt_step_size(error):
                return "stalled"
            cycles.cycle()
            norms = level.residual()
            remedy = message("raise {beta} or lower {gamma}")
            check_energy(norms.energy(model), start, cycles.count, remedy)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        """Nine planes of float64, and sixteen of float32 on each coarse level."""
        coarse = (self.levels or self.default_levels) > 1
        if ndim == 1:  # A line only halves, and its scratch rows are as long as it is.
            return 99 + 66 * coarse
        return 78 + 21 * coarse

    def parameters(self) -> Parameters:
        stopping = stop_parameters(self.stop_test, default="residual", paper="relative_residual")
        return super().parameters() | {"published": False} | stopping


class MomentumCycles:
    """The state of one solve: its levels, its momentum and its step size."""

    def __init__(
        self, solver: CurvatureSolver, model: LevelCoefficients, f: Floats, team: Team
    ) -> None:
        self.solver = solver
        self.finest = StaggeredLevel.start(model, f, _first_guess(f, model), team)
        # The paper starts at ω = a/g, whose rotational part decays very slowly where u is flat.
        self.finest.relax_faces()
        self.coarser = coarse_levels(self.finest, solver.shapes(f.shape)[1:])
        self.last = self.finest.u.copy()
        self.count = self.sweeps = self.reductions = 0
        self.detector = StallDetector(PATIENCE, factor=0.9)

    def cycle(self) -> None:
        level, sweeps = self.finest, self.solver.pre + self.solver.post
        if self.coarser:
            self.smooth(self.solver.pre)
            self.last -= level.u  # This keeps the correction out of the momentum.
            correct(level, self.coarser)
            # The solution has the mean of f, which cells of unequal size do not keep.
            level.u -= level.u.mean() - level.f.mean()
            self.last += level.u
            sweeps = self.solver.post
        self.smooth(sweeps)
        self.count += 1

    def smooth(self, sweeps: int) -> None:
        """End with a sweep of ω alone. Until ω has followed u, the residual says little."""
        level, (step, most) = self.finest, STEP_SIZES[self.reductions]
        # The equation of u has a condition number in proportion to γ.
        most = min(most, max(0.7, 1 - 0.7 / math.sqrt(level.model.gamma)))
        passes = []
        for _ in range(sweeps):
            momentum = min(most, self.sweeps / (self.sweeps + 1))
            self.sweeps += 1
            if self.solver.smoother == "ggs":
                passes += [*level.face_passes(), level.cell_pass(self.last, step, momentum)]
            else:
                level.sweep_locally(step)
                velocity = np.subtract(level.u, self.last, out=level.work[0])
                velocity *= momentum
                self.last[...] = level.u
                level.u += velocity
        level.run(*passes, *level.face_passes())

    def adapt_step_size(self, error: float) -> bool:
        """Shorten the steps if `error` has stopped falling. Return False if none is shorter."""
        if self.detector.stalled(self.sweeps, error):
            self.reductions += 1
            self.detector = StallDetector(
                PATIENCE << self.reductions, factor=0.9, best=error, best_at=self.sweeps
            )
        return self.reductions < len(STEP_SIZES)

    def widen(self, f: Floats) -> None:
        """Go on in float64 towards the data `f`, since float32 can resolve no more."""
        level = self.finest
        level.u, level.f = f + (level.u - level.f), f
        level.work = np.zeros(level.work.shape)
        level.w = level.w.astype(np.float64)
        self.last = level.u.copy()


def _papers_first_norm(model: LevelCoefficients, f: Floats, unit: float, team: Team) -> float:
    """The residual at the paper's start, which its stopping test divides by."""
    level = StaggeredLevel.papers_start(model, f, team)
    level.residual()
    return level.papers_norm(unit)


def _first_guess(f: Floats, model: LevelCoefficients) -> Floats:
    """f blurred over 3×3 pixels. A limit of a few times the noise lets edges and spots survive."""
    padded = np.pad(f, 1, mode="edge")
    rows = padded[:-2] + padded[2:] + 2 * padded[1:-1]
    change = (rows[:, :-2] + rows[:, 2:] + 2 * rows[:, 1:-1]) / 16 - f
    most = 1.5 * math.sqrt(model.ell * model.gamma)
    return f + np.clip(change, -most, most, out=change)
