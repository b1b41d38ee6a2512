"""The interface between the solver and its three iterations."""

from abc import ABC, abstractmethod

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.tv.stopping import StoppingRule

PAPER_EPSILON = 1e-3
ORDINARY_RANGE = 32
"""The range of an ordinary noisy picture, in usual steps between neighbours."""


class PrimalIteration(ABC):
    """An approximation `u` to the minimiser for the data `z`, and the cycle that improves it."""

    z: Floats
    u: Floats
    options: CycleOptions
    patches: int = 0
    """The number of patches on the last cycle's patch level."""
    stalled: bool = False
    """Whether more cycles would not lower the gap."""

    @abstractmethod
    def cycle(self) -> None: ...

    @abstractmethod
    def certify(self) -> tuple[float, float]:
        """J(u) and the relative duality gap."""


class CoordinateDescent(PrimalIteration):
    """Exact minimisation over one region at a time, which can stall short of the minimiser."""

    def __init__(self, z: Floats, options: CycleOptions, team: Team) -> None:
        self.z, self.options, self.team = z, options, team
        self.u = z.copy()
        self.epsilon = options.epsilon or PAPER_EPSILON * ordinary_range(z, options.alpha)

    def cycle(self) -> None:
        before = self.u.copy()
        self._descend()
        # The cycle's change is compared with all that has been removed from the data so far.
        change = distance(self.u, before, before)
        self.stalled = change <= self.options.tol / 3 * distance(self.u, self.z, before)

    @abstractmethod
    def _descend(self) -> None: ...


def ordinary_range(z: Floats, alpha: float) -> float:
    """The range of `z`, which is 1, limited so that a very bright spot cannot inflate it."""
    return min(1.0, ORDINARY_RANGE * max(alpha, StoppingRule.of(z, alpha).usual_step))


def distance(a: Floats, b: Floats, scratch: Floats) -> float:
    """The Euclidean norm of a − b. `scratch` is overwritten, and may be `b` itself."""
    return float(np.sqrt(np.square(np.subtract(a, b, out=scratch), out=scratch).sum()))
