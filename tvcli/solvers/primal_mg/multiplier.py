"""The default for images: Algorithm 2's levels, applied to an augmented Lagrangian.

Coordinate descent stalls at the kinks of |∇u|. Here each kink is rounded over a width δ = α/ρ,
and shifted by a multiplier p so that the rounding leaves no bias. The flux is then p + ρ∇u,
projected on the ball of radius α. The multiplier is also the dual variable that certifies u.
"""

from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from tvcli.parallel.team import Team
from tvcli.solvers import grids, precision, tv
from tvcli.solvers.base import Floats
from tvcli.solvers.passes import RowKernel, run_in_one_pass
from tvcli.solvers.primal_mg import _multiplier
from tvcli.solvers.primal_mg.hierarchy import BlockLevel
from tvcli.solvers.primal_mg.iteration import PrimalIteration
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.primal_mg.patches import find_patches, move_patches
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector

REACH = 4
"""No kernel reads further than this from the rows that it writes."""
FIRST_STEPS, MOST_STEPS = 2, 24
"""The steps before each update of the multiplier."""
LATER_STEPS = {4: 3, 7: 4, 9: 6}
"""The steps after that many cycles. The error left by then is wide, and takes longer to settle."""
MOST_MOMENTUM = 0.84
"""The momentum for n steps is 1 − 1/n, up to this."""
PATIENCE = 2
"""After more cycles than this without progress, the steps are doubled."""
RISES, RISE = 4, 1.7
"""ρ starts low, where the noise goes fastest, and rises by this factor at the first updates."""
PATCH_WIDTHS = 2
"""The default ε, in widths δ."""
NEWTON_SHARE = {"richardson": 0.0, "newton": 0.25}
"""Newton's curvature can vanish, so the weights go only this share of the way to it from
Richardson's."""
OVER_RELAXATION = {"richardson": 1.15, "newton": 1.0}
"""Richardson's weights overstate the curvature, so its steps fall short."""
STEADY_RATE, ROUNDING_MARGIN = 0.85, 16
"""While a cycle leaves less than this share of the gap, u stays in float32 to a floor that many
times lower, since flat regions round alike."""
SAMPLE_LINES = 64


def _first_penalty(z: Floats, alpha: float) -> float:
    """Flat regions grow with the weight over the data's roughness, and so does the best ρ."""
    samples = (lines[:: 1 + len(lines) // SAMPLE_LINES] for lines in (z, z.T))
    roughness = sum(float(np.abs(np.diff(sample)).mean()) for sample in samples)
    return min(max(18 * alpha / roughness, 4), 200) if roughness else 4


class MultiplierIteration(PrimalIteration):
    """A cycle lowers the augmented Lagrangian in u and updates the multiplier, twice over."""

    def __init__(self, data: Floats, scale: Scale, options: CycleOptions, team: Team) -> None:
        self.data, self.scale, self.options, self.team = data, scale, options, team
        dtype = precision.starting_type(options.alpha)
        self.p = grids.zeros((2, *data.shape), dtype)
        self._build(dtype)
        self.u = self.z
        self._labels = np.empty(data.shape, np.intc)
        self.rho = _first_penalty(self.z, options.alpha)
        self._steps, self._cycles, self._updates = FIRST_STEPS, 0, 0
        self._rate = 1.0
        """The share of the gap that the last cycle left."""
        self._waiting: list[RowKernel] = []
        self._detector = StallDetector(PATIENCE, factor=0.9)
        self._measure()

    def certify(self) -> tuple[float, float]:
        return self._certificate[:2]

    def cycle(self) -> None:
        gap_before = self._certificate.gap
        if not self._cycles:
            # From a flat picture, the first step is a linear smoothing of the data.
            self.u = grids.zeros(self.z.shape, self.z.dtype)
        self._cycles += 1
        self._minimise(patches=False)
        # Where the first half of a cycle may have met the tolerance, that is worth a look.
        tol = self.options.tol
        if gap_before * self._rate <= tol < gap_before and self._measure().gap <= tol:
            return
        # Finding the patches costs as much as a step, and they change slowly.
        self._minimise(patches=self.options.coarse == "patch" and self._cycles % 2 == 0)
        self._measure()
        self._rate = self._certificate.gap / gap_before if gap_before else 1.0
        if self._updates > RISES:
            self._adapt_penalty(gap_before)
        self._adapt_steps()
        self._adapt_precision()

    def _minimise(self, *, patches: bool) -> None:
        """Lower the energy by a few steps with newly frozen weights, and update the multiplier."""
        options, pixels = self.options, self._pixels
        beta = min(1 - 1 / self._steps, MOST_MOMENTUM)
        for step in range(self._steps):
            if patches and step == self._steps - 1:
                self._correct_on_patches(beta)
            self._run(self._freezing(beta), pixels.descend)
            ascend = pixels.ascent(OVER_RELAXATION[options.local_solver], beta)
            self._waiting += [ascend, partial(_multiplier.move, self.u, pixels.c)]
        model = (tv.feasible_radius(options.alpha, self.p), self.rho, options.anisotropic)
        self._waiting.append(partial(_multiplier.update, self.u, self.p, *model))
        self._updates += 1
        if self._updates <= RISES:
            self.rho *= RISE

    def _correct_on_patches(self, beta: float) -> None:
        self._run(self._freezing(beta))
        epsilon = self.options.epsilon or PATCH_WIDTHS * self.options.alpha / self.rho
        self.patches = find_patches(self.u, epsilon, self._labels)
        move_patches(self.u, self._pixels.equation, self._labels, self.patches, self.team)

    def _freezing(self, beta: float) -> RowKernel:
        """The kernel that sets up the pixels' equation, about u plus β times its last move."""
        options, equation = self.options, self._pixels.equation
        model = (options.alpha, self.rho, NEWTON_SHARE[options.local_solver], options.anisotropic)
        arrays = (self.z, self.u, self._pixels.c, beta, self.p)

        def freeze(start: int, stop: int) -> None:
            scratch = grids.scratch(5, self.z)
            _multiplier.linearise(*arrays, *model, equation[2], equation[:2], scratch, start, stop)

        return freeze

    def _run(self, *kernels: RowKernel) -> None:
        """Run the kernels that are waiting, and then these, in one pass."""
        self.team.check()
        run_in_one_pass([*self._waiting, *kernels], self.z.shape, self.team, reach=REACH)
        self._waiting = []

    def _measure(self) -> tv.Certificate:
        if self._waiting:
            self._run()
        alpha, anisotropic = self.options.alpha, self.options.anisotropic
        self._certificate = tv.certify(
            self.z, self.u, self.p, alpha, self.team, anisotropic=anisotropic
        )
        return self._certificate

    def _adapt_penalty(self, gap_before: float) -> None:
        """Balance the two parts of the gap.

        A larger ρ moves p faster, but leaves a stiffer problem for u, whose unsolved part is the
        mismatch.
        """
        _, gap, mismatch = self._certificate
        if mismatch < 0.3 * gap:
            self.rho *= 1.7
        elif mismatch > 0.8 * gap and gap > 0.8 * gap_before:
            self.rho *= 0.7

    def _adapt_steps(self) -> None:
        """Solve u more closely if the gap stops falling, as on long strips under a heavy weight.

        There p is updated before u has responded to the last update, and the two oscillate.
        """
        gap = self._certificate.gap
        self._steps = max(self._steps, LATER_STEPS.get(self._cycles, 0))
        if self._detector.stalled(self._cycles, gap):
            self._steps = min(2 * self._steps, MOST_STEPS)
            self._detector.best, self._detector.best_at = gap, self._cycles

    def _adapt_precision(self) -> None:
        """Widen u, and later the rest, when rounding in them nears the gap."""
        (energy, gap, _), alpha = self._certificate, self.options.alpha

        def widen_picture() -> None:
            self.u = grids.converted(self.u, np.float64)

        def widen_rest() -> None:
            del self._pixels
            widen_picture()
            self.p = grids.converted(self.p, np.float64)
            self._build(np.float64)

        # Rounding u adds to the variation of a flat region, and ρ times as much to the flux.
        noise = alpha + 4 * self.rho**2 * float(np.finfo(self.u.dtype).eps)
        if self._rate < STEADY_RATE and self.u.dtype == np.float32:
            noise /= ROUNDING_MARGIN
        floor = precision.rounding_floor(self.u, noise, energy)
        stalled = precision.exhausted(gap, floor, self.u.dtype, widen_picture)
        noise = alpha**2 * float(np.finfo(self.p.dtype).eps)  # Rounding p adds to the mismatch.
        floor = precision.rounding_floor(self.z, noise, energy)
        self.stalled = precision.exhausted(gap, floor, self.z.dtype, widen_rest) or stalled

    def _build(self, dtype: DTypeLike) -> None:
        self.z = self.scale.normalise(self.data, dtype)
        self._pixels = BlockLevel.of_pixels(self.z.shape, dtype, self.options, self.team)
