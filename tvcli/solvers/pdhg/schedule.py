"""The step sizes of the iteration."""

import numpy as np

from tvcli.solvers.base import Floats

WARM_LEAD, COLD_LEAD = 3, 6
"""How many iterations ahead of its count the schedule runs, at most."""


def step_sizes(first: int, last: int, square_norm: float, *, warm: bool = False) -> Floats:
    """(τ, θ) for each iteration: τ grows linearly, and θ stays just inside the stable range.

    Without the projection, the iteration is stable while τθ‖∇‖² < 4 − 2θ. With it, a sudden change
    of either step sets off oscillations that hardly decay, so the schedule must be smooth.
    """
    k = np.arange(first, last)
    # From the data itself, the first few iterations leave the short steps behind twice as fast.
    stiffness = 1.4 + 0.62 * (k + (WARM_LEAD if warm else np.minimum(k, COLD_LEAD)))
    return np.column_stack([stiffness / square_norm, 4 / (stiffness + 2.9)])
