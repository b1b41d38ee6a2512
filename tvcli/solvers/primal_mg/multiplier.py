"""The default for images: Algorithm 2's levels, applied to an augmented Lagrangian.

Coordinate descent stalls at the kinks of |∇u|. Here each kink is rounded over a width δ = α/ρ,
and shifted by a multiplier p so that the rounding leaves no bias. The flux is then p + ρ∇u,
projected on the ball of radius α. The multiplier is also the dual variable that certifies u.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import precision, tv
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg import _multiplier
from tvcli.solvers.primal_mg.hierarchy import BlockHierarchy
from tvcli.solvers.primal_mg.iteration import PrimalIteration
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector

PATIENCE = 3
"""After more cycles than this without progress, each cycle does more steps."""
FIRST_FULL_STEPS, MOST_FULL_STEPS = 3, 24
TIGHT_GAP = 1e-4
"""Below this gap the error lies in whole flat regions, so every step corrects on all levels."""
PATCH_WIDTHS = 2
"""The default ε, in widths δ."""
MOMENTUM = {"richardson": (0.6, 0.7), "newton": (0.45, 0.5)}
"""For light steps and for full ones, which are more exact and so bear more."""
NEWTON_SHARE = {"richardson": 0.0, "newton": 0.25}
"""Newton's curvature can vanish, so the weights go only this share of the way to it from
Richardson's. At twice the share, the steps overshoot too far for the momentum."""


def _first_penalty(z: Floats, alpha: float) -> float:
    """Flat regions grow with the weight over the data's roughness, and so does the best ρ."""
    roughness = sum(float(np.abs(np.diff(z, axis=k)).mean()) for k in (0, 1))
    return min(max(150 * alpha / roughness, 25), 1000) if roughness else 25


class MultiplierIteration(PrimalIteration):
    """A cycle lowers the augmented Lagrangian in u, and then updates the multiplier."""

    def __init__(self, data: Floats, scale: Scale, options: CycleOptions, team: Team) -> None:
        self.data, self.scale, self.options, self.team = data, scale, options, team
        self.z = scale.normalise(data, precision.starting_type(options.alpha))
        self.rho = _first_penalty(self.z, options.alpha)
        self.u = self.z.copy()
        self.p: Floats = np.zeros((2, *data.shape), self.z.dtype)
        self._previous = self.u.copy()
        self._hierarchy = BlockHierarchy(self.u, options, team)
        self._full_steps = FIRST_FULL_STEPS * (options.alpha > tv.HEAVY_WEIGHT)
        self._cycles = 0
        self._detector = StallDetector(PATIENCE, factor=0.9)
        self._measure()

    def certify(self) -> tuple[float, float]:
        return self._energy, self._gap

    def cycle(self) -> None:
        options, gap_before = self.options, self._gap
        self._minimise()
        model = (tv.feasible_radius(options.alpha, self.p), self.rho, options.anisotropic)
        self.team.over_rows(_multiplier.update, self.u.shape, self.u, self.p, *model)
        self._measure()
        self._adapt_penalty(gap_before)
        self._adapt_steps()
        # Rounding u adds to the variation of a flat region, and ρ times as much to the flux.
        noise = options.alpha + 4 * self.rho**2 * float(np.finfo(self.u.dtype).eps)
        floor = precision.rounding_floor(self.u, noise, self._energy)
        self.stalled = precision.exhausted(self._gap, floor, self.u.dtype, self._widen)

    def _minimise(self) -> None:
        """Lower the energy by a few steps, each with newly frozen weights and ending in a sweep."""
        options, hierarchy, shape = self.options, self._hierarchy, self.u.shape
        if options.coarse == "patch":
            hierarchy.detect_patches(options.epsilon or PATCH_WIDTHS * options.alpha / self.rho)
            self.patches = hierarchy.patches
        blocks, patches = hierarchy.correct_on_blocks, hierarchy.correct_on_patches
        # The order matters: with the blocks in fewer than every second step, momentum diverges.
        steps: list[list[Callable[[], None]]] = [[], [blocks], [patches], [blocks]]
        smooth = partial(hierarchy.smooth, hierarchy.fine)
        if self._full_steps:
            steps = [[smooth, blocks, patches] for _ in range(self._full_steps)]
        beta = MOMENTUM[options.local_solver][bool(self._full_steps)]
        for corrections in steps:
            self.team.over_rows(_multiplier.extrapolate, shape, self.u, self._previous, beta)
            self.team.over_rows(self._linearise, shape)
            for correct in corrections:
                correct()
            smooth()

    def _linearise(self, start: int, stop: int) -> None:
        options, fine = self.options, self._hierarchy.fine
        scratch = np.zeros((5, self.u.shape[1]), self.u.dtype)
        model = (options.alpha, self.rho, NEWTON_SHARE[options.local_solver], options.anisotropic)
        _multiplier.linearise(self.z, self.u, self.p, *model, fine.b, fine.w, scratch, start, stop)

    def _measure(self) -> None:
        alpha, anisotropic = self.options.alpha, self.options.anisotropic
        self._energy, self._gap = tv.certify(
            self.z, self.u, self.p, alpha, self.team, anisotropic=anisotropic
        )

    def _widen(self) -> None:
        del self._hierarchy
        self.z = self.scale.normalise(self.data, np.float64)
        self.u = self.u.astype(np.float64)
        self.p = self.p.astype(np.float64)
        self._previous = self._previous.astype(np.float64)
        self._hierarchy = BlockHierarchy(self.u, self.options, self.team)

    def _adapt_penalty(self, gap_before: float) -> None:
        """Balance the two parts of the gap.

        A larger ρ moves p faster, but leaves a stiffer problem for u, whose unsolved part is
        ½|z + div p − u|².
        """
        residual = self._hierarchy.fine.b  # This buffer is free until the next cycle.
        tv.primal(self.z, self.p, residual, self.team)
        residual -= self.u
        unsolved = float(np.einsum("ij,ij->i", residual, residual).sum()) / 2
        whole = self._gap * self._energy
        if unsolved < 0.3 * whole:
            self.rho *= 1.5
        elif unsolved > 0.8 * whole and self._gap > 0.8 * gap_before:
            self.rho *= 0.7

    def _adapt_steps(self) -> None:
        """Solve u more closely if the gap stops falling, as on long strips under a heavy weight.

        There p is updated before u has responded to the last update, and the two oscillate.
        """
        self._cycles += 1
        if self._gap < TIGHT_GAP:
            self._full_steps = self._full_steps or FIRST_FULL_STEPS
        if self._detector.stalled(self._cycles, self._gap):
            self._full_steps = min(2 * (self._full_steps or FIRST_FULL_STEPS), MOST_FULL_STEPS)
            self._detector.best, self._detector.best_at = self._gap, self._cycles
