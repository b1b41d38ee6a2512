"""The settings of `primal-mg`, and the choice among its three iterations."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.primal_mg.iteration import Iteration
from tvcli.solvers.primal_mg.multiplier import MultiplierIteration
from tvcli.solvers.primal_mg.published import PublishedIteration
from tvcli.solvers.primal_mg.scheme import Coarse, Cycle, LocalSolver, Scheme
from tvcli.solvers.primal_mg.signals import SignalIteration
from tvcli.solvers.scaling import Scale
from tvcli.solvers.team import Team
from tvcli.solvers.tv import TvSolver
from tvcli.solvers.tv.pace import normal_weight

MOST_CYCLES_FOR_BOUND = 200


@dataclass(frozen=True, kw_only=True)
class PrimalMg(TvSolver):
    """Chan and Chen, "An optimization-based multilevel algorithm for total variation image
    denoising". `patch_tol` is their ε, as a share of the data's range.
    """

    anisotropic: bool = False
    coarse: Coarse = "patch"
    cycle: Cycle = "v"
    local_solver: LocalSolver = "richardson"
    patch_tol: float | None = None
    published: bool = False
    max_iter: int = 500

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        iteration = self._begin(data, scale, team)

        def image() -> Floats:
            return scale.restore(iteration.u).reshape(data.shape)

        for cycles in count():
            energy, gap = iteration.certify()
            measures = {"energy": energy * scale.area, "gap": gap, "patches": iteration.patches}
            yield Step(cycles, gap, measures, image)
            if iteration.stalled:
                break
            iteration.cycle()
        return "stalled"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 80 if ndim == 1 else 96

    def _begin(self, data: Floats, scale: Scale, team: Team) -> Iteration:
        scheme = Scheme(
            alpha=normal_weight(self.weight, scale.unit),
            tol=self.tol,
            anisotropic=self.anisotropic,
            coarse=self.coarse,
            cycle=self.cycle,
            local_solver=self.local_solver,
            epsilon=self.patch_tol,
        )
        if 1 in data.shape:
            z = scale.normalise(data.reshape(1, -1), np.float64)[0]
            splits = self.coarse == "patch" and not self.published
            return SignalIteration(z, scheme, team, splits=splits)
        if not self.published:
            return MultiplierIteration(data, scale, scheme, team)
        model = Scheme(alpha=scheme.alpha, tol=self.tol / 10, anisotropic=self.anisotropic)
        bound = _dual_value(MultiplierIteration(data, scale, model, team))
        return PublishedIteration(scale.normalise(data, np.float64), scheme, team, bound)


def _dual_value(iteration: MultiplierIteration) -> float:
    """D(p), a lower bound on J, once `iteration` is within its tolerance."""
    for _ in range(MOST_CYCLES_FOR_BOUND):
        energy, gap = iteration.certify()
        if gap <= iteration.scheme.tol or iteration.stalled:
            break
        iteration.cycle()
    return energy * (1 - gap)
