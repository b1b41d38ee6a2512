"""Algorithms 1A and 1 for a signal, and the patch splitting that makes them exact."""

import math

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg import _signals
from tvcli.solvers.primal_mg.iteration import CoordinateDescent, PrimalIteration
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.tv.signals import SignalDual
from tvcli.solvers.tv.stopping import StoppingRule

BLOCK_PER_STRENGTH, LONGEST_BLOCK = 4, 64
"""The first patches are blocks, whose length grows with the weight over the data's usual step."""
READINGS = 8
"""A pass reads the samples about this many times at most, so that an interruption is noticed."""
MOST_PASSES = 200
"""This is far more than signals need."""


class SplittingIteration(PrimalIteration):
    """Patches that move, join and split until u is optimal, which takes one cycle."""

    def __init__(self, z: Floats, options: CycleOptions, team: Team) -> None:
        self.z, self.u, self.options, self.team = z, z, options, team
        self.dual = SignalDual(z, options.alpha, team)

    def cycle(self) -> None:
        self.u, self.stalled = self._minimiser(), True
        self.dual.follow(self.u)

    def certify(self) -> tuple[float, float]:
        return self.dual.certify(self.u)[:2]

    def _minimiser(self) -> Floats:
        z, alpha = self.z, self.options.alpha
        patches = np.empty(len(z), _signals.PATCH)
        waiting = self._start_from_blocks(patches)
        # Most of the joining is done first, so that few patches are searched for a cut in vain.
        for readings in 0, *[READINGS] * MOST_PASSES:
            self.team.check()
            waiting, settled = _signals.settle(z, alpha, patches, waiting, readings)
            if settled:
                break
        self.patches = len(z) - waiting
        return np.repeat(patches[waiting:]["height"], np.diff(patches[waiting:]["stop"], prepend=0))

    def _start_from_blocks(self, patches: NDArray[np.void]) -> int:
        """Put equal blocks, at their means, in the end of `patches`. Return where they start."""
        z, alpha = self.z, self.options.alpha
        strength = alpha / (StoppingRule.of(z, alpha).usual_step or 1)
        size = int(min(max(BLOCK_PER_STRENGTH * strength, 1), LONGEST_BLOCK))
        starts = np.arange(0, len(z), size)
        blocks = patches[-len(starts) :]
        blocks["stop"] = np.minimum(starts + size, len(z))
        blocks["total"] = np.add.reduceat(z, starts)
        blocks["height"] = blocks["total"] / (blocks["stop"] - starts)
        return len(z) - len(starts)


class SignalIteration(CoordinateDescent):
    """The paper's cycle on the samples `z`."""

    def __init__(self, z: Floats, options: CycleOptions, team: Team) -> None:
        # A stalled iterate gives a poor dual variable, so that of the minimiser is used.
        exact = SplittingIteration(z, options, team)
        exact.cycle()
        self._dual = exact.dual
        super().__init__(z, options, team)

    def _descend(self) -> None:
        z, u, options = self.z, self.u, self.options
        for level in options.levels(len(u)):
            self.team.check()
            _signals.smooth(z, u, options.alpha, 1 << level, math.inf)
        if options.coarse == "patch":
            self.patches = _signals.smooth(z, u, options.alpha, len(u), self.epsilon)

    def certify(self) -> tuple[float, float]:
        return self._dual.certify(self.u)[:2]
