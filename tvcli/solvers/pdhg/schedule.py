"""The step sizes of the iteration, and when its gap is first measured."""

import math

import numpy as np

from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.pdhg.saddle import Saddle
from tvcli.solvers.tv.check_schedule import next_check

WARM_LEAD, COLD_LEAD = 3, 6
"""How many iterations ahead of its count the schedule runs, at most."""
COLD_ORDER, WARM_ORDER = 3.2, 2.5
"""The gap is seen to fall as this power of the iteration count, from the data or a coarse start."""
FEWEST_ITERATIONS, ITERATIONS_PER_STRENGTH = 7, 35
"""From the data, these put the first check a little before the default tolerance is usually met."""
WARM_ITERATIONS, USUAL_TOL = 16, 1e-3
"""From a coarse start, this many times the root of the strength do so."""
LATEST_CHECK = 48
"""The first check comes no later than this, since the prediction is poor under a heavy weight."""


def step_sizes(first: int, last: int, square_norm: float, *, warm: bool = False) -> Floats:
    """(τ, θ) for each iteration: τ grows linearly, and θ stays just inside the stable range.

    Without the projection, the iteration is stable while τθ‖∇‖² < 4 − 2θ. With it, a sudden change
    of either step sets off oscillations that hardly decay, so the schedule must be smooth.
    """
    k = np.arange(first, last)
    # From the data itself, the first few iterations leave the short steps behind twice as fast.
    stiffness = 1.4 + 0.62 * (k + (WARM_LEAD if warm else np.minimum(k, COLD_LEAD)))
    return np.column_stack([stiffness / square_norm, 4 / (stiffness + 2.9)])


def iterate_to_check(
    saddle: Saddle, solver: Solver, done: int, error: float, strength: float, *, warm: bool
) -> int:
    """Iterate until `error` is expected to meet the tolerance, and return the count by then.

    `strength` is the weight over the mean size of the data's gradient.
    """
    order, first = COLD_ORDER, FEWEST_ITERATIONS + ITERATIONS_PER_STRENGTH * strength
    if warm:
        order, looseness = WARM_ORDER, max(solver.tol / USUAL_TOL, 1)
        first = max(WARM_ITERATIONS * math.sqrt(strength / looseness), FEWEST_ITERATIONS)
    until = next_check(solver, done, error, saddle.z.size, order, round(min(first, LATEST_CHECK)))
    saddle.advance(step_sizes(done, until, saddle.lattice.square_norm, warm=warm))
    return until
