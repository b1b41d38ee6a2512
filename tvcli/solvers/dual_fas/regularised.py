"""The paper's models with μ and γ, solved by the default cycle."""

import math

import numpy as np

from tvcli.options.dual_fas import Regularizer
from tvcli.solvers import tv
from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas.ascent import DualAscent
from tvcli.solvers.dual_fas.base import PAPER_MU
from tvcli.solvers.dual_fas.cycle import VCycle
from tvcli.solvers.dual_fas.level import UNBOUNDED, DualLevel
from tvcli.solvers.tv import fields


class RegularisedAscent(DualAscent):
    """Maximises the dual value minus ½μ·R(p). With `gamma`, a penalty replaces the bound.

    The penalty is the least ½γ|e|² over all splits of the field into a feasible part, `fine.p`,
    and an excess e. Each part is improved in turn, with the other counted as data. A `mu` of None
    fades as the gap closes.
    """

    def __init__(
        self,
        fine: DualLevel,
        cycle: VCycle,
        regularizer: Regularizer,
        mu: float | None,
        gamma: float | None,
    ) -> None:
        super().__init__(fine, cycle)
        self.regularizer, self.gamma = regularizer, gamma or 0.0
        self.mu, self.fading = PAPER_MU if mu is None else mu, mu is None
        fine.load = np.empty((4, *self.z.shape))
        self.excess = None
        if gamma:
            load = np.empty_like(fine.load)
            self.excess = DualLevel(self.z, UNBOUNDED, fine.team, load, fine.coarser)

    def certify(self) -> None:
        fine = self.fine
        np.add(self.z, fields.divergence(self._field()), out=self.u)
        self._record(tv.certify(self.z, self.u, fine.p, fine.alpha, fine.team))

    def residual(self) -> float:
        gradient = fields.gradient(self.u)
        if not self.fading:
            gradient -= self.mu * self._slope(self._field())
        of_excess = fields.norm(gradient - self.gamma * self.excess.p) if self.excess else 0.0
        return math.hypot(self._projected_norm(gradient), of_excess)

    def _dual_value(self) -> float:
        field = self._field()
        div = fields.divergence(field)
        cost = np.sum(div * (2 * self.z + div)) + self.mu * np.sum(field * self._slope(field))
        if self.excess:
            cost += self.gamma * np.sum(np.square(self.excess.p))
        return -float(cost) / 2

    def _run_cycle(self, damping: float) -> None:
        if self.fading:
            # μ adds about μα² for each pixel to the gap, and must stay a small part of it.
            harmless = 0.1 * self.gap * self.energy / (self.z.size * self.fine.alpha**2)
            self.mu = min(self.mu, harmless)
        if self.excess:
            self.excess.z = self.z + fields.divergence(self.fine.p)
            self._cycle_on(self.excess, damping, stiffness=self.gamma)
            self.fine.z = self.z + fields.divergence(self.excess.p)
        self._cycle_on(self.fine, damping, stiffness=0)

    def _cycle_on(self, part: DualLevel, damping: float, stiffness: float) -> None:
        """Cycle on `part`, with ½μ·R replaced by a diagonal quadratic that majorises it."""
        assert part.load is not None
        curvature = 1 if self.regularizer == "l2" else 8  # This is R's largest eigenvalue.
        part.load[:2] = self.mu * (curvature * part.p - self._slope(self._field()))
        part.load[2:] = self.mu * curvature + stiffness
        self.cycle(part, damping)

    def _field(self) -> Floats:
        return self.fine.p + self.excess.p if self.excess else self.fine.p

    def _slope(self, field: Floats) -> Floats:
        """The gradient of ½R."""
        return field if self.regularizer == "l2" else -fields.laplacian(field)
