"""The default algorithm: V-cycles that respect the bound, with momentum between them."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.dual_fas import fields
from tvcli.solvers.dual_fas.ascent import Ascent
from tvcli.solvers.dual_fas.base import DualSolver, Start
from tvcli.solvers.dual_fas.cycle import VCycle, full_multigrid
from tvcli.solvers.dual_fas.level import Level, hierarchy
from tvcli.solvers.dual_fas.regularised import RegularisedAscent
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.team import Team
from tvcli.solvers.tv.pace import normal_weight, starting_type


@dataclass(frozen=True, kw_only=True)
class DualFas(DualSolver):
    """With no `mu` and no `gamma` this converges to the TV minimiser.

    The bound is then exact, and μ is zero for `l2` and fades with the gap for `h1`.
    """

    mu: float | None = None
    gamma: float | None = None
    pre: int = 1
    post: int = 1
    init: Start = "fmg"
    max_iter: int = 10_000

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        alpha = normal_weight(self.weight, scale.unit)
        tall = data.shape[0] > data.shape[1]  # kernels run along rows, so those should be long

        def levels(dtype: type[np.floating[Any]]) -> Level:
            z = scale.normalise(data.T if tall else data, dtype)
            return hierarchy(z, alpha, self.levels, team)

        def picture() -> Floats:
            u = ascent.fine.u
            return scale.restore(np.ascontiguousarray(u.T) if tall else u)

        ascent = self._start(levels(np.float64 if self._regularised else starting_type(alpha)))
        detector = StallDetector(patience=20, factor=0.999, growth=0.5)
        for iteration in count():
            ascent.certify()
            measures = {"energy": ascent.energy * scale.area, "gap": ascent.gap}
            yield Step(iteration, ascent.gap, measures, picture)
            if detector.stalled(iteration, ascent.bracket):
                break
            if ascent.needs_float64:
                p = ascent.fine.p
                del ascent  # or both hierarchies would be held at once
                ascent = self._start(levels(np.float64), p)
                del p
                ascent.certify()
            ascent.advance()
        return "stalled"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # A signal's coarse levels shrink by 2 rather than 4, and its row buffers are its own size.
        return (240 if self._regularised else 80) + (140 if ndim == 1 else 0)

    @property
    def _regularised(self) -> bool:
        fading = self.regularizer == "h1" and self.mu is None
        return fading or bool(self.mu or self.gamma)

    def _start(self, fine: Level, p: Floats | None = None) -> Ascent:
        cycle = VCycle(self.pre, self.post)
        if p is not None:
            fine.p[...] = p
        elif self.init == "poisson":
            fine.p[...] = fields.project(fields.poisson_start(fine.z), fine.radius)
        elif self.init == "fmg":
            full_multigrid(fine, cycle)
        if not self._regularised:
            return Ascent(fine, cycle)
        mu = self.mu if self.regularizer == "h1" else self.mu or 0.0
        return RegularisedAscent(fine, cycle, self.regularizer, mu, self.gamma)
