"""How the scheme is run: its time steps, its safeguards, and when it has settled."""

import math
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Any

import numpy as np

from tvcli.errors import DivergedError, message
from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Parameters, Problem, Solver, Step, Steps
from tvcli.solvers.driver import drive
from tvcli.solvers.grids import is_signal
from tvcli.solvers.roe.scheme import INTEGRATORS, StageSettings, UpwindScheme
from tvcli.solvers.scaling import Scale

LOCAL_SAFETY, GLOBAL_SAFETY = 0.87, 0.6
"""The share of the stability limit that a pixel's own step takes, and that a global step takes."""
MOMENTUM_STEPS = 200
"""Momentum fades after this many steps, since it can keep a few pixels oscillating for ever."""
TIGHT = 1e-4
"""A tolerance this tight must hold at every pixel. A few pixels can move slowly for hundreds of
steps and then cross an edge, which an RMS does not notice."""
AVERAGED_STEPS = 100
"""With a blur, a few pixels on a hard edge can oscillate for ever. A looser tolerance than `TIGHT`
is therefore also met by the net change per step over this many steps."""
CLIP = 8
"""In `_ordinary_error`, no pixel counts for more than this many times the tolerance."""
KNOWN_LIMIT = "this is a known limit of the paper's method"


@dataclass(frozen=True, kw_only=True, eq=False)
class RoeSolver(Solver):
    """The steady state of u_t = |∇u|·(div(∇u/|∇u|) − λ·Kᵀ(Ku − f)), marched to from u = f.

    `tol` bounds the RMS change that a step makes, as a share of the one that the first step made.
    """

    lambda_: float
    beta: float
    bounds: tuple[float, float]
    """The least and the greatest value of the whole image, of which the data may be a tile."""
    contrast: float = math.inf
    """The standard deviation of the whole image, without any very bright spots."""
    psf: Floats | None = field(default=None, repr=False)
    order: int = 3
    cfl: float | None = None
    """The time step. Unless `published`, a pixel that needs a shorter one takes that instead."""
    steps: int | None = None
    """Take just this many steps, in place of the stopping test."""
    published: bool = False
    tol: float = 1e-2

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        low, high = self.bounds
        scale = Scale(low / 2 + high / 2, high - low or 1.0, data.dtype)
        scheme = self._scheme(scale.normalise(data, self._precision), scale.unit, team)
        rounding = float(np.finfo(self._precision).eps) / 8

        def image() -> Floats:
            return scale.restore(scheme.u)

        def snapshot() -> Floats:
            return scale.restore(scheme.u.copy())

        start = self._measures(scheme, scale)
        yield Step(0, math.inf, start, image, snapshot)
        # The flow lowers the energy, and at worst the scheme flattens the image.
        ceiling = 2 * start["energy"] + float(scheme.u.var()) * scale.area * data.size / 2
        first_rate, ordinary = 0.0, 1.0
        for iteration in islice(count(1), self.steps):
            if self.published and self.cfl is None:
                scheme.settings.dt = self._global_step(scheme)
            change, own = scheme.step(self._momentum * min(1, MOMENTUM_STEPS / iteration))
            measures = self._measures(scheme, scale) | {"change": change * scale.unit}
            rate = own if own > rounding else 0.0
            if self.published:
                if not measures["energy"] <= ceiling or np.ptp(scheme.u) > 4 * self._extreme:
                    del scheme  # The search for a stable step needs the memory.
                    raise self._divergence(iteration, data, team)
                measures["cfl"] = scheme.settings.dt
                rate /= scheme.settings.dt
            if rate and not first_rate:
                first_rate = rate
                ordinary = _clipped_rms(scheme.changes(), self.contrast / scale.unit) / change
            if self._averages_change and iteration % AVERAGED_STEPS == 0:
                rate = min(rate, scheme.net_change() / AVERAGED_STEPS)
            if self.cfl and self.steps is None and start["tv"] and not first_rate:
                return "stalled"  # The step is so short that rounding loses it.
            error = rate and rate / first_rate
            if 0 < error <= self.tol:
                error = max(error, self._ordinary_error(scheme, ordinary / error, change, own))
            error = error if self.steps is None else math.inf
            yield Step(iteration, error, measures, image, snapshot)
        return "steps"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        planes = 8 if self.psf is None else 18
        if ndim == 1:  # The kernel's scratch rows are then as large as planes.
            planes += 7
        return planes * self._precision.itemsize

    def overlap(self, grey_level: float) -> int:
        """A disturbance spreads by diffusion, and by ringing at the frequencies that K removes.

        The ringing is longest for a box, and its factor was measured on boxes.
        """
        low, high = self.bounds
        decades = math.log10(max(10, (high - low) / grey_level))
        flat = min(1 / math.sqrt(self._flat_fit), math.sqrt(self.steps or self.max_iter))
        ringing = min(1.6 * math.sqrt(self._flat_fit), 50)
        blur = max(len(p) + ringing * _deviation(p) for p in self._profiles)
        return 8 + math.ceil(decades * (2.3 * flat + blur))

    def parameters(self) -> Parameters:
        stop = {"tol": self.tol, "max_iter": self.max_iter}
        return {
            "lambda": self.lambda_,
            "beta": self.beta,
            "order": self.order,
            "published": self.published,
            **({} if self.cfl is None else {"cfl": self.cfl}),
            **({} if self.psf is None else {"psf_shape": list(self.psf.shape)}),
            **(stop if self.steps is None else {"steps": self.steps}),
        }

    @property
    def _profiles(self) -> list[Floats]:
        """The blur of a straight line along each axis that it blurs."""
        sums = [] if self.psf is None else [np.abs(self.psf.sum(axis=k)) for k in (0, 1)]
        return [profile for profile in sums if len(profile) > 1] or [np.ones(1)]

    @property
    def _flat_fit(self) -> float:
        """The rate at which the fit pulls on a flat region."""
        return max(self.lambda_ * math.sqrt(self.beta), 1e-12)

    @property
    def _momentum(self) -> float:
        """The momentum grows with the condition number.

        That is large for a weak fit to a sharp image, and for a strong fit to a blurred one. There
        is none where a time step was given, since momentum would distort the time.
        """
        if self.published or self.cfl is not None:
            return 0.0
        if self.psf is None and self.steps is None:
            return min(max(1 - 0.8 * math.sqrt(self._flat_fit), 0.5), 0.9)
        if self.psf is None:
            return min(max(1 - 2.5 * math.sqrt(self._flat_fit), 0), 0.85)
        return min(max(1 - 0.5 / math.sqrt(self._flat_fit), 0.5), 0.92)

    @property
    def _averages_change(self) -> bool:
        return self.psf is not None and self.tol > TIGHT and not self.published

    @property
    def _extreme(self) -> float:
        """How far the result may lie from the middle of the data's range, in such ranges.

        Denoising makes no new extremes. Deblurring may gather a whole spot into one pixel.
        """
        return 0.5 if self.psf is None else 0.5 + 2 / float(self.psf.max())

    @property
    def _precision(self) -> np.dtype[Any]:
        """float32, unless the changes that are to be resolved would be lost in its rounding."""
        low, high = self.bounds
        finest = math.sqrt(self.beta) * (self.tol or RoeSolver.tol)
        return np.dtype(np.float32 if finest > 2e-7 * (high - low) else np.float64)

    def _scheme(self, f: Floats, unit: float, team: Team) -> UpwindScheme:
        # Beyond these limits, products would leave float32's range and no pixel would differ.
        lambda_ = min(self.lambda_ * unit, 1e15)
        beta = min(max(self.beta / unit / unit, 1e-24), 1e12)
        settings = StageSettings(self.order, lambda_, beta, dt=self.cfl or math.inf)
        integrator = INTEGRATORS[self.order]
        if self.published:
            if not is_signal(f.shape):  # (5.3) cuts S off where (4.10) regularises it.
                settings = replace(settings, beta=1e-30, cutoff=beta)
            return UpwindScheme(f, self.psf, settings, integrator, team)

        m, most = self._momentum, self._extreme
        # Only the steady state is wanted, and Euler's method reaches it in the fewest stages.
        if self.cfl is None and (self.psf is not None or self.steps is None):
            integrator = INTEGRATORS[1]
        courant = LOCAL_SAFETY * integrator.limit * (1 + m) / (1 + 2 * m)
        settings = replace(settings, floor=beta, courant=courant, low=-most, high=most)
        return UpwindScheme(f, self.psf, settings, integrator, team)

    def _ordinary_error(
        self, scheme: UpwindScheme, factor: float, change: float, own: float
    ) -> float:
        """The last step's change over the first's, with the few largest changes clipped in both.

        A very bright spot dominates a plain RMS, which would let the rest of the image stop early.
        The first step was `factor` times the last, which had this `change` with its momentum and
        `own` without.
        """
        if self.tol <= TIGHT:
            return float(scheme.changes().max()) / (factor * own)
        first = factor * change
        return _clipped_rms(scheme.changes(), CLIP * self.tol * first) / first

    def _global_step(self, scheme: UpwindScheme) -> float:
        """The step that is stable for an edge of the whole range, which is the same in all tiles.

        It shrinks only if the image at hand turns out stiffer than that.
        """
        steepest = max(float(profile.max()) for profile in self._profiles)
        stiffness = max(4 + scheme.settings.lambda_ * steepest, scheme.stiffness())
        return GLOBAL_SAFETY * INTEGRATORS[self.order].limit / stiffness

    def _measures(self, scheme: UpwindScheme, scale: Scale) -> dict[str, float]:
        """The energy is (2.13), and the residual is the RMS of Ku − f."""
        tv, residual = scheme.variation * scale.unit, scheme.residual * scale.unit
        energy = tv / self.lambda_ + residual * residual * scheme.u.size / 2
        return {"energy": energy, "tv": tv, "residual": residual}

    def _divergence(self, iteration: int, data: Floats, team: Team) -> DivergedError:
        """Name a stable step: the shortest that the same solve takes when it is left to choose."""
        failure = f"the published scheme diverged at step {iteration}"
        if self.cfl is None:
            return DivergedError(message("{}; {}; leave out {published}", failure, KNOWN_LIMIT))
        run = drive(replace(self, cfl=None), data, team)
        stable = min(row["cfl"] for row in run.history[1:])
        cause = f"{failure} with a cfl of {self.cfl:g}; {KNOWN_LIMIT}"
        remedy = "a cfl of {:.2g} is stable, and so is the default without {published}"
        return DivergedError(message("{}; " + remedy, cause, 0.9 * stable))


def _clipped_rms(changes: Floats, most: float) -> float:
    """The RMS of `changes`, after each is clipped to `most` in place."""
    flat = np.minimum(changes, most, out=changes).ravel()
    return math.sqrt(np.einsum("i,i->", flat, flat, dtype=np.float64) / flat.size)


def _deviation(profile: Floats) -> float:
    return math.sqrt(np.cov(np.arange(len(profile)), aweights=profile, ddof=0))
