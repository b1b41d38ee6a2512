"""Solvers start in float32, and switch to float64 when rounding begins to hold them back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tvcli.solvers.base import Floats

# These bound the weight as a share of the data's range. Beyond them no pixel would differ.
LEAST_ALPHA, MOST_ALPHA = 1e-20, 1e15
FINE_ALPHA = 1e-4
"""Below this weight, float32 would not resolve what is removed from the data."""
ROUNDING = 8
"""Rounding in its terms can hide about this many epsilons of a relative gap."""


def normal_weight(weight: float, unit: float) -> float:
    """The weight α for data of unit range, limited so that its square does not overflow."""
    return min(max(weight / unit, LEAST_ALPHA), MOST_ALPHA)


def starting_type(alpha: float) -> type[np.float32 | np.float64]:
    return np.float64 if alpha < FINE_ALPHA else np.float32


def relative_gap(gap: float, energy: float, u: Floats) -> float:
    """`gap` as a share of `energy`, plus what rounding in the precision of `u` may have hidden."""
    return max(gap, 0.0) / energy + ROUNDING * float(np.finfo(u.dtype).eps)


def rounding_floor(u: Floats, alpha: float, energy: float) -> float:
    """The relative gap below which the iteration cannot go, since rounding in u counts as TV."""
    noise = alpha * u.size / energy if energy else 1.0
    return float(np.finfo(u.dtype).eps) * (4 * ROUNDING + noise)


def exhausted(
    error: float, floor: float, dtype: np.dtype[Any], widen: Callable[[], object]
) -> bool:
    """Whether `error` is at the rounding `floor` of float64, so that the solve has stalled.

    At the floor of float32 this calls `widen`, which must convert the solver's arrays to float64.
    """
    if error >= floor:
        return False
    if dtype == np.float64:
        return True
    widen()
    return False
