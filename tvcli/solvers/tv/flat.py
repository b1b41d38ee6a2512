"""Prove at once that the minimiser is flat, as it is under a very large weight.

A flat u is the minimiser if some field p with |p| ≤ α has u − z as its divergence. Running sums
give a field with that divergence, so it only remains to check its size.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Step
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tv.data_terms import SQUARED_ERROR, DataTerm
from tvcli.solvers.tv.model import PLANE_SLOPES, certify, feasible_radius


@dataclass(frozen=True)
class FlatSolution:
    """A constant as the minimiser, with the energy and the gap, in the data's units."""

    level: float
    energy: float
    gap: float

    def step(self, shape: tuple[int, ...], more: Mapping[str, float] = {}) -> Step:
        """The only step of the solve, with a solver's own measures in `more`."""
        picture = partial(np.full, shape, self.level)
        return Step(0, self.gap, {"energy": self.energy, "gap": self.gap, **more}, picture, picture)


def flat_solution(
    data: Floats,
    scale: Scale,
    alpha: float,
    team: Team,
    slopes: Sequence[float] = PLANE_SLOPES,
    term: DataTerm = SQUARED_ERROR,
) -> FlatSolution | None:
    """The solution if it is provably flat, for a plane or for three axes with those `slopes`.

    `alpha` is normalised by `scale`.
    """
    if alpha < term.flat_from:
        return None
    z = scale.normalise(data[:, None] if data.ndim == 2 else data, np.float64)
    level = term.best_constant(z)
    div = level - z
    term.to_gradient(div)
    # Whatever the field, this much must flow from each line to the next. Most pictures fail here.
    if np.abs(np.cumsum(div.mean(axis=(1, 2)))[:-1]).max(initial=0) > alpha * slopes[0]:
        return None
    axes = (0, 1, 2) if slopes[1] else (0, 2)
    p = np.empty((len(axes), *z.shape))
    if _integrate(div, p, axes, slopes) > feasible_radius(alpha, p):
        return None
    div.fill(level)  # The array now serves as u.
    energy, gap, _ = certify(z, div, p, alpha, team, slopes=slopes, bounds=term.bounds(z))
    return FlatSolution(scale.offset + scale.unit * level, energy * term.energy_unit(scale), gap)


def _integrate(div: Floats, p: Floats, axes: Sequence[int], slopes: Sequence[float]) -> float:
    """Set `p` to a field whose divergence is `div`, and return a bound on |p|.

    The sum of `div` must be zero. `p[k]` lies along `axes[k]`, and differences along an axis are
    multiplied by `slopes[axis]`.
    """
    peaks = []
    for part, axis in zip(p[::-1], axes[::-1], strict=True):
        rest = div.mean(axis, keepdims=True)
        np.subtract(div, rest, out=part)
        part /= slopes[axis] or 1
        np.cumsum(part, axis, out=part)
        np.moveaxis(part, axis, 0)[-1] = 0
        peaks.append(max(part.max(), -part.min()))
        div = rest
    return math.hypot(*peaks)
