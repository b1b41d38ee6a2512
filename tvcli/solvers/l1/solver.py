"""min weight·Σ|∇u| + Σ|u − z|, by Chambolle and Pock's iteration, stopped by the duality gap.

Both terms scale with the data, so the weight has no unit of intensity. It is a length: a shape goes
when its area is less than `weight` times its perimeter, whatever its contrast (Chan and Esedoglu,
"Aspects of total variation regularized L1 function approximation").
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import precision
from tvcli.solvers.base import Floats, Parameters, Problem, Solver, Step, Steps
from tvcli.solvers.driver import drive
from tvcli.solvers.l1.border import mend_border
from tvcli.solvers.l1.impulses import level_lone_extremes
from tvcli.solvers.pdhg.lattice import Lattice, Spacing, steepest
from tvcli.solvers.pdhg.saddle import Saddle
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tv.check_schedule import next_check
from tvcli.solvers.tv.data_terms import ABSOLUTE_ERROR
from tvcli.solvers.tv.flat import flat_solution
from tvcli.solvers.tv.stopping import sampled_steps

FIRST_STEP, LEAST_STEP = 0.4, 1e-9
DECAY = 20
"""The step falls by a factor e in this many iterations."""
RESTART_AFTER = 12
"""After this many decay times the step has long been at its least, and may be restarted."""
LONE_EXTREME = 8
"""A pixel stands out if it lies this many mean differences beyond all its neighbours."""
ORDER = 2.5
"""The gap is seen to fall as this power of the iteration count."""


@dataclass(frozen=True, kw_only=True)
class TvL1(Solver):
    """A TV-L1 minimiser of a signal, a plane or a volume. There may be more than one."""

    weight: float
    model: str = field(default="l1", init=False)
    max_iter: int = 10_000
    anisotropic: bool = False
    spacing: Spacing | None = None
    mends_border: bool = True
    """This is false only for the strips that the mending itself solves, and is not logged."""

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale, lattice = Scale.of(data, team), Lattice.of(data.shape, self.spacing)
        alpha = precision.normal_weight(self.weight, 1.0)
        folded = lattice.fold(data)
        if flat := flat_solution(folded, scale, alpha, team, lattice.slopes, ABSOLUTE_ERROR):
            yield flat.step(data.shape)
            return "stalled"
        # Most pixels come back as they were, which float32 would spoil for wider data.
        dtype = np.result_type(data, precision.starting_type(alpha))
        saddle = Saddle(
            data,
            scale,
            lattice,
            alpha,
            dtype,
            team,
            anisotropic=self.anisotropic,
            term=ABSOLUTE_ERROR,
        )

        def picture() -> Floats:
            u = saddle.image()
            if self.mends_border:
                solver = replace(self, mends_border=False)
                least = LONE_EXTREME * _median_step(data)
                mend_border(u, lambda strip: drive(solver, strip, team).image, least)
            return u

        # θ is how far a pixel may move at once. Impulses have the whole range to cross, and may be
        # thousands of times higher than the detail, which settles soonest with steps of its own
        # size. So θ decays from the one to the other; if the gap then falls more slowly than
        # 1/iteration, some impulse was left half way, and θ restarts and decays half as fast.
        done, restart, decay, earlier = 0, 0, DECAY, math.inf
        while True:
            energy, gap = saddle.certify()
            if done and gap <= self.tol:
                least = LONE_EXTREME * _detail(saddle.u)
                level_lone_extremes(
                    saddle.u, alpha, lattice.slopes, least, anisotropic=self.anisotropic
                )
                energy, gap = saddle.certify()
            measures = {"energy": energy * scale.unit, "gap": gap}
            yield Step(done, gap, measures, picture, saddle.snapshot)
            if saddle.exhausted(gap, energy):
                return "stalled"
            until = next_check(self, done, gap, data.size, ORDER)
            if done - restart >= RESTART_AFTER * decay and gap * done > earlier:
                restart, decay = done, 2 * decay
            theta = FIRST_STEP * np.exp((restart - np.arange(done, until)) / decay)
            theta = np.maximum(theta, max(_detail(saddle.u) / (2 * min(alpha, 1)), LEAST_STEP))
            saddle.advance(np.column_stack([1 / (lattice.square_norm * theta), theta]))
            done, earlier = until, gap * done

    def parameters(self) -> Parameters:
        return {
            name: value for name, value in super().parameters().items() if name != "mends_border"
        }

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 8 * (4 + max(ndim, 2)) + 2

    def overlap(self, grey_level: float) -> int:
        return 16 + math.ceil(min(16 * self.weight * steepest(self.spacing), 1e9))


def _detail(u: Floats) -> float:
    """The mean difference between neighbours, on a sample of the lines."""
    differences = np.diff(u[:: 1 + len(u) // 64])
    return float(np.abs(differences, out=differences).mean(dtype=np.float64))


def _median_step(z: Floats) -> float:
    """The median difference between neighbours, on a sample. Impulses do not raise it."""
    return float(np.median(sampled_steps(z))) if z.size > 1 else 0.0
