"""The explicit scheme (5.2) for u_t = S − λ·G·Kᵀ(Ku − f). On a single row it is (4.10)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import Blur
from tvcli.solvers.roe import _stage, _sums

STRIP_PIXELS, FEWEST_ROWS = 1 << 15, 8
"""A step is finished and measured in strips of this size, while each is still in the cache."""


@dataclass(frozen=True)
class Integrator:
    """A Runge-Kutta method in Shu and Osher's form: each stage is keep·u + (1 − keep)·E(last)."""

    keeps: tuple[float, ...]
    limit: float
    """The largest product of time step and stiffness that is stable."""


INTEGRATORS = {
    1: Integrator((0,), 2),  # Euler
    2: Integrator((0, 1 / 2), 2),  # Heun
    3: Integrator((0, 3 / 4, 1 / 3), 2.51),  # Shu and Osher
}


@dataclass
class StageSettings:
    """What one stage needs. The defaults leave out every safeguard."""

    order: int
    """The order of the upwind differences: one-sided, MUSCL or PHM."""
    lambda_: float
    beta: float
    """This regularises S."""
    floor: float = 0.0
    """This is added to G²."""
    cutoff: float = 0.0
    """S is zero where |∇u|² is less."""
    dt: float = math.inf
    courant: float = math.inf
    """A pixel's time step is `dt`, or this over its stiffness if that is less."""
    low: float = -math.inf
    high: float = math.inf
    """Each stage clips its result to the range from `low` to `high`."""


class UpwindScheme:
    """The evolution of `u`, which starts as `f`."""

    def __init__(
        self,
        f: Floats,
        psf: Floats | None,
        settings: StageSettings,
        integrator: Integrator,
        team: Team,
    ) -> None:
        self.settings = settings
        self._f, self._integrator, self._team = f, integrator, team
        self._spare = [np.empty_like(f) for _ in integrator.keeps[:2]]
        self._last_stepped: Floats | None = None
        self._checkpoint = f
        self._blur = None if psf is None else Blur(psf, f.shape, f.dtype, team)
        self._v0, self._gain = f, np.ones_like(f[:1])
        if self._blur:
            self._v0, self._gain, self._work = (np.empty_like(f) for _ in range(3))
            self._blur.adjoint(f, self._v0)
            self._blur.bound(self._gain)
        self.u: Floats = f.copy()
        self._ku = self._blurred(self.u)
        self.residual = self._distance(self._ku, f)
        """The RMS of Ku − f."""
        self.variation = self._sum(_sums.variation, self.u)
        """The total variation of `u`."""

    def step(self, momentum: float = 0.0) -> tuple[float, float]:
        """Advance one step, and then `momentum` times the progress since the last one.

        Returns the RMS change in `u`, and the part of it that the step itself made.
        """
        *earlier, final = self._integrator.keeps
        u, w = self.u, self._adjoint(self._ku)
        for keep, out in zip(earlier, self._spare, strict=False):
            self._team.over_rows(self._stage, u.shape, u, w, keep, out)
            self._team.check()
            u, w = out, self._adjoint(self._blurred(out))
        if momentum and self._last_stepped is None:
            self._last_stepped = self.u.copy()
        place, sums = len(earlier) % 2, np.zeros((4, len(u)))
        out, bands = self._spare[place], self._team.bands(*u.shape)
        self._team.map(lambda band: self._finish(u, w, final, momentum, out, sums, *band), bands)
        for _, stop in bands:  # The last row of each band had to wait for the row below.
            _sums.variation(out, sums[3], stop - 1, stop)
        self._before = self._spare[place] = self.u
        self.u, self._ku = out, self._blurred(out)
        own, change, residual = np.sqrt(sums[:3].sum(axis=1) / u.size).tolist()
        self.residual = self._distance(self._ku, self._f) if self._blur else residual
        self.variation = float(sums[3].sum())
        return change, own

    def changes(self) -> Floats:
        """How far each pixel moved in the last step."""
        change = self.u - self._before
        return np.abs(change, out=change)

    def net_change(self) -> float:
        """The RMS change in `u` since the last call, or since the start."""
        change = self._distance(self.u, self._checkpoint)
        self._checkpoint = self.u.copy()
        return change

    def stiffness(self) -> float:
        """The greatest stiffness, 4 + λ(√2|r| + KᵀK|∇u|), which limits a step that is global."""
        u = self.u
        bound = np.diff(u, axis=0, append=u[-1:]) ** 2
        bound += np.diff(u, axis=1, append=u[:, -1:]) ** 2
        np.sqrt(bound, out=bound)
        r = self._ku - self._f
        if self._blur:
            self._blur.adjoint(r, r)
            self._blur.apply(bound, bound)
            self._blur.adjoint(bound, bound)
        bound += math.sqrt(2) * np.abs(r, out=r)
        return 4 + self.settings.lambda_ * float(bound.max())

    def _blurred(self, u: Floats) -> Floats:
        if not self._blur:
            return u
        self._blur.apply(u, self._work)
        return self._work

    def _adjoint(self, ku: Floats) -> Floats:
        if self._blur:
            self._blur.adjoint(ku, ku)
        return ku

    def _stage(self, u: Floats, w: Floats, keep: float, out: Floats, start: int, stop: int) -> None:
        lines, settings = np.empty((7, u.shape[1] + 4), u.dtype), vars(self.settings)
        _stage.stage(u, w, self._v0, self._gain, self.u, keep, settings, out, lines, start, stop)

    def _finish(
        self, u: Floats, w: Floats, keep: float, momentum: float, out: Floats, sums: Floats,
        first: int, last: int,
    ) -> None:  # fmt: skip
        """On one band: the last stage, Nesterov's extrapolation, and the sums of each row."""
        own, change, residual, variation = sums
        height = max(STRIP_PIXELS // u.shape[1], FEWEST_ROWS)
        for start in range(first, last, height):
            strip = start, min(start + height, last)
            self._stage(u, w, keep, out, *strip)
            _sums.squares(out, self.u, own, *strip)
            if momentum and self._last_stepped is not None:
                bounds = self.settings.low, self.settings.high
                _sums.extrapolate(out, self._last_stepped, momentum, *bounds, *strip)
            _sums.squares(out, self.u, change, *strip)
            _sums.squares(out, self._f, residual, *strip)
            _sums.variation(out, variation, max(start - 1, first), strip[1] - 1)

    def _distance(self, a: Floats, b: Floats) -> float:
        return math.sqrt(self._sum(_sums.squares, a, b) / a.size)

    def _sum(self, kernel: Callable[..., None], *planes: Floats) -> float:
        """Each row is summed separately, so the result does not depend on the threads."""
        sums = np.zeros(len(self.u))
        self._team.over_rows(kernel, self.u.shape, *planes, sums)
        return float(sums.sum())
