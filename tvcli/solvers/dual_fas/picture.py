"""A better picture for a dual field than z + div p.

At the solution ∇u is zero where |p| < α, and points along p elsewhere. Before then z + div p has a
faint roughness that breaks this rule. TV counts it in full, so it makes up about half of the gap.
A few steps of diffusion on that part of the gradient alone remove most of it.
"""

import numpy as np

from tvcli.solvers import grids, tv
from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas import _picture
from tvcli.solvers.dual_fas.ascent import DualAscent
from tvcli.solvers.tv.stopping import StoppingRule

STEP_SIZES = (1.2, 0.2, 0.5, 0.16, 0.3, 0.135)
"""A round of steps. Together they damp every wave, though the longer ones alone would not."""
CYCLES_PER_ROUND, MOST_ROUNDS = 12, 6
"""The more cycles have been done, the more one round saves."""
FLUX_SHARE = 0.12
"""The usual roughness moves the flux by this share of α. Where p is that near the circle, it
counts as on it."""
LIGHT_GAIN, HEAVY_GAIN = 0.43, 0.28
"""The share of the gap that polishing usually leaves, under a light and a heavy weight."""
GAIN_DRIFT = 0.995
"""That share falls as the cycles go on, so its estimate is lowered by this factor in each."""


class Polisher:
    """Polishes the picture when that is expected to bring the `rule`'s error within `tol`."""

    def __init__(self, alpha: float, rule: StoppingRule, tol: float) -> None:
        self.rule, self.tol = rule, tol
        self._gain = HEAVY_GAIN if alpha > tv.HEAVY_WEIGHT else LIGHT_GAIN

    def best_picture(self, ascent: DualAscent, cycles: int) -> tuple[Floats, float, float]:
        """A picture, its energy and its gap. The polished one is taken only if it meets `tol`."""
        self._gain *= GAIN_DRIFT
        error = self.rule.error(ascent.gap, ascent.energy)
        if cycles and self._gain * error <= self.tol < error:
            u, level = self._polish(ascent, cycles), ascent.fine
            energy, gap, _ = tv.certify(ascent.z, u, level.p, level.alpha, level.team)
            if self.rule.error(gap, energy) <= self.tol:
                return u, energy, gap
            self._gain = gap / ascent.gap
            ascent.certify()  # Polishing has used up the plain picture.
        return ascent.u, ascent.energy, ascent.gap

    def _polish(self, ascent: DualAscent, cycles: int) -> Floats:
        u, level = ascent.u, ascent.fine
        if ascent.gap < ascent.gap_floor:  # Rounding in p is smoothed away, but not that in u.
            u = u.astype(np.float64, copy=False)
        spare = grids.empty(u.shape, u.dtype)
        rho = FLUX_SHARE * level.alpha**2 * u.size / (ascent.gap * ascent.energy)

        def band(tau: float, start: int, stop: int) -> None:
            scratch = grids.scratch(3, level.p)
            _picture.diffuse(u, level.p, level.radius, rho, tau, spare, scratch, start, stop)

        for tau in STEP_SIZES * min(1 + cycles // CYCLES_PER_ROUND, MOST_ROUNDS):
            level.team.check()
            level.team.over_rows(band, u.shape, tau)
            u, spare = spare, u
        return u
