"""The certificate of a signal, whose dual variable follows from the minimiser itself."""

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.tv import _flux
from tvcli.solvers.tv.model import Certificate, certify


class SignalDual:
    """The dual variable `p` for the samples `z`, in float64. It starts as zero."""

    def __init__(self, z: Floats, alpha: float, team: Team) -> None:
        self.z, self.alpha, self.team = z, alpha, team
        self.p = np.zeros(len(z) + 1)[1:]  # The kernel reads a zero before the first sample.

    def follow(self, u: Floats) -> None:
        """Make p the dual variable of `u`. It is optimal if `u` is, and feasible in any case."""
        _flux.fill(self.z, u, self.alpha, self.p)

    def certify(self, u: Floats) -> Certificate:
        return certify(self.z[None], u[None], self.p[None, None], self.alpha, self.team)
