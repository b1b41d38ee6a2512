"""When the first-order solvers next measure the gap, which costs as much as a few iterations."""

import math

from tvcli.solvers.base import Solver

FIRST_CHECK = 12
HEAD_START = 4
"""The gap follows its power law as if this many iterations came before the first."""
WORK_BETWEEN_CHECKS = 1 << 29
"""The most pixel updates between checks: about half a second, so that progress is seen."""


def next_check(
    solver: Solver, iteration: int, gap: float, pixels: int, order: float, first: int = FIRST_CHECK
) -> int:
    """The iteration at which `gap` should meet `tol` if it falls as iteration^−order, or sooner.

    The gap at the start foretells nothing, so the check after it is at iteration `first`.
    """
    furthest = max(first, min(iteration, WORK_BETWEEN_CHECKS // pixels))
    if iteration and solver.tol:
        expected = (iteration + HEAD_START) * (min(gap / solver.tol, 1e9) ** (1 / order) - 1)
        furthest = min(furthest, math.ceil(expected + 0.03 * iteration))
    return min(iteration + max(furthest, 1), solver.max_iter)
