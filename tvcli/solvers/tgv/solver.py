"""min ½Σ(u − z)² + α₁Σ|∇u − v| + α₀Σ|Ev| over the picture u and its smooth slope v.

Bredies, Kunisch and Pock, "Total generalized variation". E is the symmetrised gradient.

The dual pair must satisfy p + div q = 0, which the iteration meets only in the limit. With
r = p + div q, the energy exceeds its minimum by at most the usual non-negative terms of a gap plus
Σr·(v* − v). The stopping test takes v* to be no further from v than 0 and ∇u are, and puts
√(|v|² + |∇u − v|²) for that distance. This is a cautious estimate but no proof, so it is logged as
`residual` and not as `gap`.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import precision
from tvcli.solvers.base import Floats, Problem, Solver, Step, Steps
from tvcli.solvers.grids import is_signal
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tgv import _kernels
from tvcli.solvers.tv import tv_overlap, wavefront
from tvcli.solvers.tv.check_schedule import next_check
from tvcli.solvers.tv.stopping import StoppingRule

RATIO = 2.0
"""α₀/α₁, the usual choice."""
ORDER = 2.0
"""The residual is seen to fall as this power of the iteration count."""
COST = 4
"""An iteration takes about as long as this many of plain TV."""
MOST_CONTRAST = 60
"""Only a bright spot makes the standard deviation this many times the weight and the noise."""
AFFINE = 5e-8
"""Data this near to a plane, as a share of its range, is its own minimiser within rounding."""


@dataclass(frozen=True, kw_only=True)
class Tgv(Solver):
    """The TGV minimiser of a signal or a plane, with α₁ = `weight`."""

    threads_from: ClassVar[int] = 1 << 12

    weight: float
    model: str = field(default="tgv", init=False)
    max_iter: int = 10_000

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        alpha = precision.normal_weight(self.weight, scale.unit)
        upright = data.reshape(1, -1) if is_signal(data.shape) else data  # Kernels run along rows.
        z = scale.normalise(upright, np.float64)
        rule = StoppingRule.of(z, alpha)
        down, across = _trend(z)  # A plane has no TGV, so only the rest is solved for.
        z -= down
        z -= across
        spread = float(z.std())

        def picture(u: Floats) -> Floats:
            return scale.restore(u + down + across).reshape(data.shape)

        # Summing z twice along each axis gives a dual pair for u = 0, with entries below this.
        if alpha >= sum(size * size for size in z.shape) or spread < AFFINE:
            measures = {"energy": 0.5 * z.size * spread**2 * scale.area, "residual": 0.0}
            yield Step(0, 0.0, measures, lambda: picture(np.zeros_like(z)))
            return "stalled"

        state = np.zeros((_kernels.PLANES, *z.shape), precision.starting_type(alpha))
        state[[0, 1, 4]] = z  # These are z, u and the extrapolated u.

        def widen() -> None:
            nonlocal state
            state = state.astype(np.float64)
            state[0] = z

        contrast = min(spread, MOST_CONTRAST * max(alpha, rule.usual_step)) / alpha
        done = 0
        while True:
            energy, residual = _measure(state, alpha, team)
            measures = {"energy": energy * scale.area, "residual": residual}
            image = partial(picture, state[1])
            error = rule.error(residual, energy)
            yield Step(done, error, measures, image, image)
            del image  # It would keep the float32 state alive once that is widened.
            floor = precision.rounding_floor(state[1], alpha * (1 + RATIO), energy)
            if precision.exhausted(residual, floor, state.dtype, widen):
                return "stalled"
            until = next_check(self, done, error, COST * z.size, ORDER)
            kernel = partial(_kernels.advance, state, alpha, RATIO * alpha)
            wavefront.sweep(kernel, step_sizes(done, until, contrast), state[1], team, COST)
            done = until

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # The peak is as the state is widened. In float32 it is a third of that.
        return 12 * _kernels.PLANES + 33

    def overlap(self, grey_level: float) -> int:
        return tv_overlap(RATIO * self.weight, grey_level)


def step_sizes(first: int, last: int, contrast: float) -> Floats:
    """The steps of u, v, p and q for each iteration.

    `contrast` is the data's standard deviation over the weight, and so says how far the primal
    variables have to go compared with the dual ones. The dual steps are as long as Pock and
    Chambolle's condition for diagonal steps then allows.
    """
    v = np.full(last - first, max(contrast / 200, 1e-4))
    u = np.maximum(2 / (np.arange(first, last) + 4), np.minimum(3 * v, 0.1))
    return np.column_stack([u, v, 1 / (8 * u + 3 * v), 1 / (12 * v)])


def _trend(z: Floats) -> tuple[Floats, Floats]:
    """The least-squares plane through `z`, as a column and a row that add up to it."""
    lines = []
    for means in z.mean(axis=1), z.mean(axis=0):
        x = np.arange(len(means)) - (len(means) - 1) / 2
        lines.append(x * (x @ means) / (x @ x or 1) + means.mean() / 2)
    return lines[0][:, None], lines[1]


def _measure(state: Floats, alpha: float, team: Team) -> tuple[float, float]:
    """The energy, and its estimated excess over the minimum as a share of it."""
    terms = np.empty_like(state[:2])
    team.over_rows(_kernels.measure, state.shape[1:], state, alpha, RATIO * alpha, terms)
    energy, excess = terms.sum(axis=(1, 2), dtype=np.float64).tolist()
    return energy, precision.relative_gap(excess, energy, state)
