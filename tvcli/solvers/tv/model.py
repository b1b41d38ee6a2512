"""J(u) = α·Σ|∇u| + ½Σ(u − z)², with forward differences and a Neumann boundary.

The dual variable `p` has shape (2, rows, columns). `p[k]` lies along axis k and is zero on that
axis's last line. It is feasible where |p| ≤ α, and its picture is u = z + div p.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.precision import relative_gap
from tvcli.solvers.tv import _gap

HEAVY_WEIGHT = 0.15
"""From this share of the data's range on, flat regions are wide and need the coarse levels."""
PLANE_SLOPES = (1.0, 0.0, 1.0)
"""The kernels take a plane as three axes, with one sample along the second."""
SINGLE_PASS = 4
"""A single pass is so quick that it takes this many times more pixels to be worth a thread."""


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


class Certificate(NamedTuple):
    """How close a picture u is to the minimiser, as a feasible dual field p proves."""

    energy: float
    gap: float
    """The relative gap (J(u) − D(p))/J(u)."""
    mismatch: float
    """The part of that gap which the fit leaves: ½|z + div p − u|² over J(u), if it is squared."""


def certify(
    z: Floats,
    u: Floats,
    p: Floats,
    alpha: float,
    team: Team,
    *,
    anisotropic: bool = False,
    slopes: Sequence[float] = PLANE_SLOPES,
    bounds: tuple[float, float] | None = None,
    derive: bool = False,
) -> Certificate:
    """The certificate of a plane, or of a volume whose differences are multiplied by `slopes`.

    `u` may have a wider type than the rest. With `bounds`, the range of z, the fit is L1. With
    `derive`, a plane `u` is first set to z + div p. Lines are summed apart, so the result does not
    depend on the threads.
    """
    if z.ndim == 2:
        z, u, p = z[:, None], u[:, None], p[:, :, None]
    sums = np.empty((len(z), 3))
    arguments = (z, u, p, *slopes, alpha, anisotropic, bounds, derive, sums)
    team.over_rows(_gap.measure, (len(z), z[0].size // SINGLE_PASS), *arguments)
    energy, slack, mismatch = sums.sum(axis=0).tolist()
    if not energy:
        return Certificate(0.0, 0.0, 0.0)
    return Certificate(energy, relative_gap(slack + mismatch, energy, p), mismatch / energy)
