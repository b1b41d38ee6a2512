"""Zhu and Chan's primal-dual hybrid gradient iteration, stopped by the duality gap."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import precision
from tvcli.solvers.base import Problem, Step, Steps
from tvcli.solvers.pdhg import pyramid
from tvcli.solvers.pdhg.lattice import Lattice, Spacing, steepest
from tvcli.solvers.pdhg.saddle import Saddle
from tvcli.solvers.pdhg.schedule import iterate_to_check
from tvcli.solvers.pdhg.signals import signal_steps
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tv import TvSolver, tv_overlap
from tvcli.solvers.tv.flat import flat_solution
from tvcli.solvers.tv.stopping import StoppingRule


@dataclass(frozen=True, kw_only=True)
class Pdhg(TvSolver):
    """The TV minimiser of a signal, a plane or a volume."""

    model: str = field(default="tv", init=False)
    max_iter: int = 10_000
    anisotropic: bool = False
    spacing: Spacing | None = None

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale, lattice = Scale.of(data, team), Lattice.of(data.shape, self.spacing)
        alpha = precision.normal_weight(self.weight, scale.unit)
        if lattice.is_signal:
            return (yield from signal_steps(data, scale, alpha * (lattice.slopes[2] or 1), team))
        if flat := flat_solution(lattice.fold(data), scale, alpha, team, lattice.slopes):
            yield flat.step(data.shape)
            return "stalled"
        dtype = precision.starting_type(alpha)
        saddle = Saddle(data, scale, lattice, alpha, dtype, team, anisotropic=self.anisotropic)
        rule = StoppingRule.of(saddle.z, alpha)

        done, warm, strength = 0, False, 0.0
        while True:
            energy, gap = saddle.certify()
            measures = {"energy": energy * scale.area, "gap": gap}
            error = rule.error(gap, energy)
            yield Step(done, error, measures, saddle.image, saddle.snapshot)
            if saddle.exhausted(gap, energy):
                return "stalled"
            if not done:
                # The energy of u = z is α·Σ|∇z|, so this is α over the mean size of the gradient.
                strength = alpha * alpha * data.size / energy
                warm = pyramid.start_from_coarse(saddle, strength, self)
            done = iterate_to_check(saddle, self, done, error, strength, warm=warm)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # The peak is while z, u and p are widened to float64. In float32 it is under half of this.
        return 49 if ndim == 1 else 12 * ndim + 9

    def overlap(self, grey_level: float) -> int:
        return tv_overlap(self.weight * steepest(self.spacing), grey_level)
