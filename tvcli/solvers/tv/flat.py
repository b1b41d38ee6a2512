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
from tvcli.solvers.tv.model import certify, feasible_radius


def integrate(div: Floats, p: Floats, axes: Sequence[int], slopes: Sequence[float]) -> float:
    """Set `p` to a field whose divergence is `div`, and return a bound on |p|.

    The sum of `div` must be zero. `p[k]` lies along `axes[k]`, and differences along an axis are
    multiplied by `slopes[axis]`.
    """
    peaks = []
    for part, axis in zip(p[::-1], axes[::-1], strict=True):
        rest = div.mean(axis, np.float64, keepdims=True).astype(div.dtype)
        np.subtract(div, rest, out=part)
        part /= slopes[axis] or 1
        np.cumsum(part, axis, out=part)
        np.moveaxis(part, axis, 0)[-1] = 0
        peaks.append(max(part.max(), -part.min()))
        div = rest
    return math.hypot(*peaks)


@dataclass(frozen=True)
class FlatSolution:
    """A plane's mean as its minimiser, with the energy and the gap, in the data's units."""

    shape: tuple[int, ...]
    mean: float
    energy: float
    gap: float

    def step(self, more: Mapping[str, float]) -> Step:
        """The only step of the solve, with a solver's own measures in `more`."""
        picture = partial(np.full, self.shape, self.mean)
        return Step(0, self.gap, {"energy": self.energy, "gap": self.gap, **more}, picture, picture)


def certify_mean(data: Floats, scale: Scale, alpha: float, team: Team) -> FlatSolution | None:
    """The solution for a plane if it is provably flat. `alpha` is normalised by `scale`."""
    if alpha < 1:  # So light a weight seldom flattens a plane, and the attempt would be wasted.
        return None
    z = scale.normalise(data, np.float64)
    mean, p = float(z.mean()), np.empty((2, *z.shape))
    if integrate(mean - z, p, (0, 1), (1, 1)) > feasible_radius(alpha, p):
        return None
    energy, gap, _ = certify(z, np.full_like(z, mean), p, alpha, team)
    return FlatSolution(z.shape, scale.offset + scale.unit * mean, energy * scale.area, gap)
