"""Algorithms 1A and 1 for a signal, and the patch splitting that makes them exact."""

import math

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import tv
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg import _signals
from tvcli.solvers.primal_mg.iteration import CoordinateDescent
from tvcli.solvers.primal_mg.options import CycleOptions

MOST_SWEEPS = 200
"""This is far more than signals need, and the next cycle continues if it is reached."""


class SignalIteration(CoordinateDescent):
    """The paper's cycle on the samples `z`, followed by patch splitting if `splits`."""

    def __init__(self, z: Floats, options: CycleOptions, team: Team, *, splits: bool) -> None:
        super().__init__(z, options, team)
        self.splits = splits
        self._flux = np.zeros(len(z) - 1)
        if not splits:
            # A stalled iterate gives a poor dual variable, so that of the minimiser is used.
            self._merge_and_split(z.copy())

    def _descend(self) -> None:
        z, u, options = self.z, self.u, self.options
        for level in options.levels(len(u)):
            self.team.check()
            _signals.smooth(z, u, options.alpha, 1 << level, math.inf)
        if options.coarse == "patch":
            self.patches = _signals.smooth(z, u, options.alpha, len(u), self.epsilon)
        if self.splits:
            self.patches = self._merge_and_split(u)

    def certify(self) -> tuple[float, float]:
        p = np.zeros((2, 1, len(self.z)))
        p[1, 0, :-1] = self._flux
        return tv.certify(self.z[None], self.u[None], p, self.options.alpha, self.team)

    def _merge_and_split(self, u: Floats) -> int:
        """Sweep until no patch can move or split, so that `u` is optimal. Return their number.

        The flux of the result becomes the dual variable.
        """
        alpha = self.options.alpha
        starts = np.empty(len(u) + 1, np.intp)
        sums, heights = np.zeros((2, len(u)))
        patches = (self.z, u, alpha, starts, sums, heights)
        for _ in range(MOST_SWEEPS):
            self.team.check()
            count = _signals.merge(*patches)
            if not _signals.split(*patches, count):
                break
        flux = np.subtract(u[:-1], self.z[:-1], out=self._flux)
        np.cumsum(flux, out=flux)
        np.clip(flux, -alpha, alpha, out=flux)
        flux[u[1:] > u[:-1]], flux[u[1:] < u[:-1]] = alpha, -alpha
        return count
