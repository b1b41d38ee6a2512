"""The default algorithm: V-cycles that respect the bound, with momentum between them."""

from dataclasses import dataclass
from itertools import count
from typing import Any, ClassVar

import numpy as np

from tvcli.options.dual_fas import Start
from tvcli.parallel.team import Team
from tvcli.solvers import precision
from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.dual_fas.ascent import DualAscent, full_multigrid
from tvcli.solvers.dual_fas.base import DualSolver
from tvcli.solvers.dual_fas.cycle import VCycle
from tvcli.solvers.dual_fas.level import hierarchy
from tvcli.solvers.dual_fas.picture import Polisher
from tvcli.solvers.dual_fas.regularised import RegularisedAscent
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.tv import fields
from tvcli.solvers.tv.flat import flat_solution
from tvcli.solvers.tv.stopping import StoppingRule

FLOOR_MARGIN = 300
"""Polishing removes most of the rounding, so a `tol` this far below its floor is within reach. The
precision is then kept until the gap falls too slowly."""


@dataclass(frozen=True, kw_only=True)
class DualFasSolver(DualSolver):
    """With no `mu` and no `gamma` this converges to the TV minimiser.

    The bound is then exact, and μ is zero for `l2` and fades with the gap for `h1`.
    """

    published: ClassVar[bool] = False

    mu: float | None = None
    gamma: float | None = None
    pre: int = 1
    post: int = 1
    init: Start = "fmg"
    max_iter: int = 10_000

    def iterate(self, problem: Problem, team: Team) -> Steps:
        scale = Scale.of(problem.data, team)
        alpha = precision.normal_weight(self.weight, scale.unit)
        paper_test = self.stop_test == "paper"
        if not (self.mu or self.gamma) and (
            flat := flat_solution(problem.data, scale, alpha, team)
        ):
            yield flat.step(problem.data.shape, {"relative_residual": 0.0} if paper_test else {})
            return "stalled"

        # The kernels run along rows, so a tall plane is transposed to make them long.
        tall = problem.data.shape[0] > problem.data.shape[1]
        data = problem.data.T if tall else problem.data
        dtype = np.float64 if self._regularised or paper_test else precision.starting_type(alpha)
        ascent = self._start(scale.normalise(data, dtype), alpha, team)

        def step(iteration: int, error: float, u: Floats, measures: dict[str, float]) -> Step:
            u = u.T if tall else u
            return Step(
                iteration,
                error,
                measures,
                image=lambda: scale.restore(np.ascontiguousarray(u)),
                snapshot=lambda: scale.restore(u.copy()),
            )

        def widen() -> None:
            nonlocal ascent
            p = ascent.fine.p
            del ascent  # Otherwise both hierarchies would be in memory at once.
            ascent = self._start(scale.normalise(data, np.float64), alpha, team, p)
            ascent.certify()

        rule = StoppingRule.of(ascent.z, alpha)
        plain = not (paper_test or self._regularised)
        polisher = Polisher(alpha, rule, self.tol if plain else 0.0)
        # The plain model always converges, but its gap can rest while momentum builds on a strip.
        stall = StallDetector(patience=300 if plain else 20, factor=0.999, growth=0.5)
        slowdown = StallDetector(patience=4, factor=0.9, growth=0.15)
        first_residual = 0.0
        for iteration in count():
            ascent.certify()
            u, energy, gap = polisher.best_picture(ascent, iteration)
            measures, error = {"energy": energy * scale.area, "gap": gap}, rule.error(gap, energy)
            if paper_test:
                residual = ascent.residual()
                first_residual = first_residual or residual
                error = measures["relative_residual"] = residual / (first_residual or 1)
            yield step(iteration, error, u, measures)
            if stall.stalled(iteration, error if paper_test else ascent.best_gap):
                break
            floor, slow = ascent.gap_floor, slowdown.stalled(iteration, ascent.gap)
            held_back = not paper_test and (slow or floor > FLOOR_MARGIN * self.tol)
            if held_back and precision.exhausted(ascent.gap, floor, ascent.z.dtype, widen):
                break
            ascent.advance()
        return "stalled"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        plane = 240 if self._regularised else 128 if self.stop_test == "paper" else 88
        # A signal's coarse levels shrink by 2 rather than 4, and its row buffers are its own size.
        return plane + (140 if ndim == 1 else 0)

    @property
    def _regularised(self) -> bool:
        fading = self.regularizer == "h1" and self.mu is None
        return fading or bool(self.mu or self.gamma)

    def _start(self, z: Floats, alpha: float, team: Team, p: Floats | None = None) -> DualAscent:
        """The iteration for `z`, starting from `p` or else as `init` says."""
        fine, cycle = hierarchy(z, alpha, self.levels, team), VCycle(self.pre, self.post)
        if p is not None:
            fine.p[...] = p
        elif self.init == "poisson":
            fine.p[...] = fields.project(fields.poisson_start(z), fine.radius)
        elif self.init == "fmg":
            full_multigrid(fine, cycle)
        if not self._regularised:
            return DualAscent(fine, cycle)
        mu = self.mu if self.regularizer == "h1" else self.mu or 0.0
        return RegularisedAscent(fine, cycle, self.regularizer, mu, self.gamma)
