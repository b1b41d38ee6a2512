"""The outer iteration, which measures the gap and adds momentum between cycles."""

import math

import numpy as np

from tvcli.solvers import tv
from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas import fields
from tvcli.solvers.dual_fas.cycle import VCycle
from tvcli.solvers.dual_fas.level import DualLevel
from tvcli.solvers.precision import rounding_floor

DAMPING_RECOVERY = 1.05
"""A damped coarse correction grows by this factor in each cycle that raises the dual value."""


class DualAscent:
    """Maximises the dual value of the TV model, starting from `fine.p`."""

    def __init__(self, fine: DualLevel, cycle: VCycle) -> None:
        self.fine, self.cycle, self.z = fine, cycle, fine.z
        self.energy = self.gap = math.inf
        self._damping = 1.0
        self._lower, self._upper = -math.inf, math.inf
        self._previous = fine.p.copy()
        self._value = -math.inf
        self._rises = self._cycles = 0

    def certify(self) -> None:
        """Put the picture in `fine.u`, and set its `energy` and relative `gap`."""
        fine = self.fine
        fine.update_picture()
        self.energy, self.gap = tv.certify(self.z, fine.u, fine.p, fine.alpha, fine.team)
        self._lower = max(self._lower, self.energy * (1 - self.gap))
        self._upper = min(self._upper, self.energy)

    def advance(self) -> None:
        """Take a Nesterov momentum step, and then do one cycle. `certify` must come first."""
        value, before = self._dual_value(), self._value
        if value >= before:
            self._rises += 1
            self._damping = min(1.0, DAMPING_RECOVERY * self._damping)
        else:
            # Either the momentum has overshot, or the coarse correction has, since it ignores the
            # bound where that is not yet active. So the one restarts and the other is shortened.
            self._rises = 1
            self._damping /= 2
        self._value = value
        self.fine.extrapolate(self._previous, beta=(self._rises - 1) / (self._rises + 2))
        # A coarse correction costs almost as much as the sweeps. Under a light weight, one in every
        # second cycle does nearly as much good as one in each.
        corrects = self._cycles % 2 or self.fine.alpha > tv.HEAVY_WEIGHT
        self._run_cycle(self._damping if corrects else 0.0)
        self._cycles += 1

    def residual(self) -> float:
        """The norm of the projected gradient, which is zero exactly at the solution.

        It is the residual of the paper's equation where the bound is not active. `certify` must
        come first.
        """
        return self._projected_norm(fields.gradient(self.fine.u))

    @property
    def best_gap(self) -> float:
        """The least energy so far minus the greatest dual value. Unlike the gap, it never rises."""
        return max(self._upper - self._lower, 0.0)

    @property
    def gap_floor(self) -> float:
        """The gap that rounding leaves. Each pixel of u is off by ε times the size of p and z."""
        alpha = self.fine.alpha
        return rounding_floor(self.z, 3 * alpha * (alpha + 0.25), self.energy)

    def _projected_norm(self, gradient: Floats) -> float:
        p = self.fine.p
        step = fields.project(np.add(gradient, p, out=gradient), self.fine.radius)
        step -= p
        return fields.norm(step)

    def _dual_value(self) -> float:
        return self.energy * (1 - self.gap)

    def _run_cycle(self, damping: float) -> None:
        self.cycle(self.fine, damping)
