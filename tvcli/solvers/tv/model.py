"""J(u) = α·Σ|∇u| + ½Σ(u − z)², with forward differences and a Neumann boundary.

The dual variable `p` has shape (2, rows, columns). `p[k]` lies along axis k and is zero on that
axis's last line. It is feasible where |p| ≤ α, and its picture is u = z + div p.
"""

import math
from dataclasses import dataclass

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.precision import relative_gap
from tvcli.solvers.tv import _kernels

HEAVY_WEIGHT = 0.15
"""From this share of the data's range on, flat regions are wide and need the coarse levels."""


@dataclass(frozen=True, kw_only=True)
class TvSolver(Solver):
    """A minimiser of J with α = `weight`, whose `tol` is the relative duality gap."""

    weight: float

    def overlap(self, grey_level: float) -> int:
        return tv_overlap(self.weight, grey_level)


def tv_overlap(weight: float, grey_level: float) -> int:
    """A cut withholds a flux of at most α, which shifts a flat region d pixels deep by α/d."""
    return 16 + math.ceil(min(2 * weight / grey_level, 1e9))


def feasible_radius(alpha: float, p: Floats) -> float:
    """A radius so little below α that projecting on it leaves |p| ≤ α despite rounding."""
    return alpha * (1 - 4 * float(np.finfo(p.dtype).eps))


def primal(z: Floats, p: Floats, u: Floats, team: Team) -> None:
    """Set u = z + div p."""
    team.over_rows(_kernels.primal, z.shape, z, p, u)


def certify(
    z: Floats, u: Floats, p: Floats, alpha: float, team: Team, *, anisotropic: bool = False
) -> tuple[float, float]:
    """J(u) and the relative gap (J(u) − D(p))/J(u), for any `u` and a feasible `p`.

    The gap is summed as Σ(α|∇u| − ∇u·p) + ½Σ(u − z − div p)². No term of that is negative, so
    nothing cancels. Rows are summed apart, so the result does not depend on the threads.
    """
    sums = np.empty((len(z), 2))
    team.over_rows(_kernels.certify, z.shape, z, u, p, alpha, anisotropic, sums)
    energy, gap = sums.sum(axis=0).tolist()
    return energy, relative_gap(gap, energy, u) if energy else 0.0
