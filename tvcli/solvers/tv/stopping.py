"""Keep a very bright spot from ending a solve early.

The stopping test compares the gap with the energy. One spot can hold nearly all the energy, and a
share of that says little about the other pixels. So the gap must also be within `tol` of the
energy that an ordinary picture with the same noise would have.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.solvers.base import Floats

ORDINARY_ENERGY = 4
"""A bound on an ordinary picture's energy for each pixel, in units of α times the larger of α and
the usual step between neighbours."""
SMALLEST_GAP = 1e-10
"""A relative gap this small is accepted whatever the energy, since rounding is not far below."""
SAMPLE_SIZE = 1021


def sampled_steps(z: Floats) -> Floats:
    """The sizes of some differences between neighbours, from all over `z`."""
    values, stride = z.ravel(), (z.size // SAMPLE_SIZE) | 1
    return np.abs(values[1::stride] - values[:-1:stride])


@dataclass(frozen=True)
class StoppingRule:
    """Turns a relative gap into the error that the driver compares with `tol`."""

    usual_step: float
    """The median size of the differences between neighbours that are not zero."""
    ordinary_energy: float

    @classmethod
    def of(cls, z: Floats, alpha: float) -> Self:
        """The rule for the data `z` and a weight `alpha` in the same units."""
        steps = sampled_steps(z)
        steps = np.sort(steps[steps > 0])
        usual = float(steps[steps.size // 2]) if steps.size else float(np.ptp(z))
        return cls(usual, ORDINARY_ENERGY * z.size * alpha * max(alpha, usual))

    def error(self, gap: float, energy: float) -> float:
        return gap if gap <= SMALLEST_GAP else gap * max(1.0, energy / self.ordinary_energy)
