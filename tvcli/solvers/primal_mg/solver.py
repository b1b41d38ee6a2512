"""The settings of `primal-mg`, its stopping tests, and the choice among its three iterations."""

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from tvcli.options.primal_mg import Coarse, Cycle, LocalSolver
from tvcli.options.shared import StopTest
from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Parameters, Problem, Step, Steps
from tvcli.solvers.driver import drive
from tvcli.solvers.grids import is_signal
from tvcli.solvers.precision import normal_weight
from tvcli.solvers.primal_mg.iteration import PrimalIteration, distance, ordinary_range
from tvcli.solvers.primal_mg.multiplier import MultiplierIteration
from tvcli.solvers.primal_mg.options import DEFAULT_GAMMA, CycleOptions
from tvcli.solvers.primal_mg.published import PublishedIteration
from tvcli.solvers.primal_mg.signals import SignalIteration, SplittingIteration
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stop_test import stop_parameters
from tvcli.solvers.tv import TvSolver
from tvcli.solvers.tv.flat import flat_solution
from tvcli.solvers.tv.stopping import StoppingRule

PAPER_TOL = 1e-4
MOST_CYCLES_FOR_BOUND = 200


@dataclass(frozen=True, kw_only=True)
class PrimalMgSolver(TvSolver):
    """Chan and Chen's multilevel method.

    `patch_tol` is their ε, as a share of the data's range. `gamma` is their γ, in the data's units
    squared; only the published algorithm for images has one.
    """

    anisotropic: bool = False
    coarse: Coarse = "patch"
    cycle: Cycle = "v"
    local_solver: LocalSolver = "richardson"
    patch_tol: float | None = None
    gamma: float | None = None
    published: bool = False
    stop_test: StopTest = "default"
    max_iter: int = 500

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        alpha = normal_weight(self.weight, scale.unit)
        paper_test = self.stop_test == "paper"
        repaired = not self.published and not is_signal(data.shape)
        if repaired and (flat := flat_solution(data, scale, alpha, team)):
            yield flat.step(data.shape, {"patches": 1} | ({"change": 0.0} if paper_test else {}))
            return "stalled"

        iteration = self._begin(data, scale, alpha, team)
        rule = StoppingRule.of(iteration.z, alpha)
        norm = _norm_for_change(iteration.z, alpha) if paper_test else 0.0
        change = math.inf if norm else 0.0

        def picture() -> Floats:
            return scale.restore(iteration.u).reshape(data.shape)

        def snapshot() -> Floats:
            return scale.restore(iteration.u.copy()).reshape(data.shape)

        for cycles in count():
            energy, gap = iteration.certify()
            measures = {"energy": energy * scale.area, "gap": gap, "patches": iteration.patches}
            if paper_test:
                yield Step(cycles, change, measures | {"change": change}, picture, snapshot)
                change = _change_in_a_cycle(iteration) / norm
            else:
                yield Step(cycles, rule.error(gap, energy), measures, picture, snapshot)
                if iteration.stalled:
                    break
                iteration.cycle()
        return "stalled"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 80 if ndim == 1 else 112

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        # The kernels' scratch rows take as much memory as a further row of the image.
        return math.prod(shape) + (0 if is_signal(shape) else shape[-1])

    def parameters(self) -> Parameters:
        return super().parameters() | stop_parameters(self.stop_test, default="gap", paper="change")

    def _begin(self, data: Floats, scale: Scale, alpha: float, team: Team) -> PrimalIteration:
        options = CycleOptions(
            alpha=alpha,
            tol=self.tol,
            anisotropic=self.anisotropic,
            coarse=self.coarse,
            cycle=self.cycle,
            local_solver=self.local_solver,
            epsilon=self.patch_tol,
            gamma=_normal_gamma(self.gamma, scale),
        )
        if is_signal(data.shape):
            z = scale.normalise(data.reshape(1, -1), np.float64)[0]
            splits = self.coarse == "patch" and not self.published
            return (SplittingIteration if splits else SignalIteration)(z, options, team)
        if not self.published:
            return MultiplierIteration(data, scale, options, team)
        z = scale.normalise(data, np.float64)
        return PublishedIteration(z, options, team, self._lower_bound(z, alpha, team))

    def _lower_bound(self, z: Floats, alpha: float, team: Team) -> float:
        """A dual value, from the default algorithm at a tenth of the tolerance."""
        solver = PrimalMgSolver(
            weight=alpha,
            anisotropic=self.anisotropic,
            tol=self.tol / 10,
            max_iter=MOST_CYCLES_FOR_BOUND,
        )
        last = drive(solver, z, team).history[-1]
        return last["energy"] * (1 - last["gap"])


def _normal_gamma(gamma: float | None, scale: Scale) -> float:
    """γ for data of unit range, limited so that its root and their quotients stay finite."""
    if gamma is None:
        return DEFAULT_GAMMA
    return min(max(gamma / scale.unit / scale.unit, 1e-100), 1e100)


def _norm_for_change(z: Floats, alpha: float) -> float:
    """The norm of `z` about its mean, so that the paper's test does not depend on an offset."""
    return math.sqrt(z.size) * min(float(z.std()), ordinary_range(z, alpha))


def _change_in_a_cycle(iteration: PrimalIteration) -> float:
    """Do one cycle, and return the norm of what it changed."""
    before = iteration.u.copy()
    iteration.cycle()
    return distance(iteration.u, before, before)
