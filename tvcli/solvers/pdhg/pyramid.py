"""A start from coarser grids, where the wide flat regions of a large weight settle sooner."""

from dataclasses import replace

import numpy as np

from tvcli.solvers import grids
from tvcli.solvers.base import Solver
from tvcli.solvers.pdhg import _pyramid
from tvcli.solvers.pdhg.lattice import Lattice
from tvcli.solvers.pdhg.saddle import Saddle
from tvcli.solvers.pdhg.schedule import iterate_to_check
from tvcli.solvers.scaling import Scale

SHORTEST = 16
"""A shorter axis is not halved."""
WORTHWHILE = 0.6
"""The least strength at which a coarse grid saves more than it costs."""
ITERATIONS_PER_STRENGTH, MOST_ITERATIONS = 25, 400
"""The most iterations on each coarse grid. It stops sooner if it meets the tolerance."""


def start_from_coarse(saddle: Saddle, strength: float, solver: Solver) -> bool:
    """Improve the start if that pays, and say whether it did.

    `strength` is the weight over the mean size of the data's gradient.
    """
    if strength < WORTHWHILE or saddle.z.dtype != np.float32:  # float64 has no memory to spare
        return False
    most = min(round(ITERATIONS_PER_STRENGTH * strength), MOST_ITERATIONS)
    return _start(saddle, 2 * strength, replace(solver, max_iter=most))


def _start(fine: Saddle, strength: float, solver: Solver) -> bool:
    factors = [2 if size >= SHORTEST else 1 for size in fine.z.shape]
    if strength < WORTHWHILE or factors.count(2) < 2:
        return False
    coarse = _coarsened(fine, factors)
    warm = _start(coarse, strength / 2, solver)
    done, gap = 0, 1.0
    while gap > solver.tol and done < solver.max_iter:
        done = iterate_to_check(coarse, solver, done, gap, strength / 2, warm=warm)
        _, gap = coarse.certify()

    shape = len(fine.u), fine.u[0].size
    fine.team.over_rows(_pyramid.enlarge, shape, coarse.u, fine.u, -1)
    for axis, flux, target in zip(fine.axes, coarse.p, fine.p, strict=True):
        fine.team.over_rows(_pyramid.enlarge, shape, flux, target, axis)
    return True


def _coarsened(fine: Saddle, factors: list[int]) -> Saddle:
    """The same problem for the means of whole blocks, whose differences span twice the distance."""
    whole = tuple(
        slice(size - size % factor) for size, factor in zip(fine.z.shape, factors, strict=True)
    )
    means = grids.halve(fine.z[whole], [axis for axis in range(3) if factors[axis] == 2])
    w0, w1, w2 = np.divide(fine.lattice.slopes, factors).tolist()
    scale, lattice = Scale(0.0, 1.0, means.dtype), Lattice((0, 1, 2), (w0, w1, w2))
    return Saddle(
        means, scale, lattice, fine.alpha, means.dtype, fine.team, anisotropic=fine.anisotropic
    )
