"""The outer iteration, which measures the gap and adds momentum between cycles."""

import math

import numpy as np

from tvcli.solvers import grids, tv
from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas.cycle import VCycle
from tvcli.solvers.dual_fas.level import DualLevel
from tvcli.solvers.precision import rounding_floor
from tvcli.solvers.tv import fields

DAMPING_RECOVERY = 1.05
"""A damped coarse correction grows by this factor in each cycle that raises the dual value."""
LONGEST_PERIOD = 4
"""Under the lightest weights, only one cycle in this many has a coarse correction."""
START_LEVELS = 3
"""Full multigrid begins this many levels down."""
START_CYCLES_PER_WEIGHT, MOST_START_CYCLES = 14, 16
"""Under a heavy weight the slowest errors are wide, and the coarser grids remove them cheaply."""


class DualAscent:
    """Maximises the dual value of the TV model, starting from `fine.p`."""

    def __init__(self, fine: DualLevel, cycle: VCycle) -> None:
        assert fine.z is not None
        self.fine, self.cycle, self.z = fine, cycle, fine.z
        self.u = grids.empty(fine.shape, fine.p.dtype)
        self.energy = self.gap = math.inf
        self._damping = 1.0
        self._lower, self._upper = -math.inf, math.inf
        self._previous = grids.zeros(fine.p.shape, fine.p.dtype)
        self._value = -math.inf
        self._rises = self._cycles = 0

    def certify(self) -> None:
        """Put the picture z + div p in `u`, and set its `energy` and relative `gap`."""
        fine = self.fine
        self._record(tv.certify(self.z, self.u, fine.p, fine.alpha, fine.team, derive=True))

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
        beta = (self._rises - 1) / (self._rises + 2)
        self._previous = self.fine.extrapolate(self._previous, beta)
        # A coarse correction costs almost as much as the sweeps, and a light weight needs few.
        self._cycles += 1
        period = min(1 + int(tv.HEAVY_WEIGHT / self.fine.alpha), LONGEST_PERIOD)
        self._run_cycle(0.0 if self._cycles % period else self._damping)

    def residual(self) -> float:
        """The norm of the projected gradient, which is zero exactly at the solution.

        It is the residual of the paper's equation where the bound is not active. `certify` must
        come first.
        """
        return self._projected_norm(fields.gradient(self.u))

    @property
    def best_gap(self) -> float:
        """The least energy so far minus the greatest dual value. Unlike the gap, it never rises."""
        return max(self._upper - self._lower, 0.0)

    @property
    def gap_floor(self) -> float:
        """The gap that rounding leaves. Each pixel of u is off by ε times the size of p and z."""
        alpha = self.fine.alpha
        return rounding_floor(self.z, 3 * alpha * (alpha + 0.25), self.energy)

    def _record(self, certificate: tv.Certificate) -> None:
        self.energy, self.gap, _ = certificate
        self._lower = max(self._lower, self.energy * (1 - self.gap))
        self._upper = min(self._upper, self.energy)

    def _projected_norm(self, gradient: Floats) -> float:
        p = self.fine.p
        step = fields.project(np.add(gradient, p, out=gradient), self.fine.radius)
        step -= p
        return fields.norm(step)

    def _dual_value(self) -> float:
        return self.energy * (1 - self.gap)

    def _run_cycle(self, damping: float) -> None:
        self.cycle(self.fine, damping)


def full_multigrid(level: DualLevel, cycle: VCycle) -> None:
    """Start `level` from a rough solution of the same model on coarser grids."""
    cycles = min(1 + int(START_CYCLES_PER_WEIGHT * level.alpha), MOST_START_CYCLES)
    # A signal's grids shrink only by 2, so further cycles on them would cost more than they save.
    _start_from_half(level, cycle, 1 if grids.is_signal(level.shape) else cycles, START_LEVELS)


def _start_from_half(level: DualLevel, cycle: VCycle, cycles: int, depth: int) -> None:
    if level.z is None or level.coarser is None or depth == 0:
        return
    rows, columns = level.coarser.shape
    z = grids.halve(level.z[: 2 * rows, : 2 * columns])
    half = DualLevel(z, level.alpha / 2, level.team, coarser=level.coarser.coarser)
    _start_from_half(half, cycle, cycles, depth - 1)
    if cycles == 1:
        cycle(half, 0.0)
    else:
        ascent = DualAscent(half, cycle)
        for _ in range(cycles):
            ascent.certify()
            ascent.advance()
    level.prolong(half.p)
