"""How the scheme is run: its time steps, its safeguards, and when it has settled."""

import math
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Any

import numpy as np

from tvcli.errors import DivergedError
from tvcli.solvers.base import Floats, Parameters, Problem, Solver, Step, Steps
from tvcli.solvers.driver import drive
from tvcli.solvers.roe.scheme import INTEGRATORS, Scheme, Settings
from tvcli.solvers.scaling import Scale
from tvcli.solvers.team import Team

# The share of the stability limit that a pixel's own step takes, and that a global step takes.
LOCAL_SAFETY, GLOBAL_SAFETY = 0.87, 0.6
# Momentum fades after this many steps, since it can keep a few pixels circling for ever.
PUSHED_STEPS = 200
# A tolerance this tight must hold at every pixel. A few can creep for hundreds of steps and then
# slip across an edge, which an RMS does not notice.
TIGHT = 1e-4
# With a blur, a few pixels on a hard edge can circle for ever. A looser tolerance is therefore
# also met by the net change per step over this many steps.
LAP = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class Roe(Solver):
    """The steady state of u_t = |∇u|·(div(∇u/|∇u|) − λ·Kᵀ(Ku − f)), marched to from u = f.

    `tol` bounds the RMS change that a step makes, as a share of the one that the first step made.
    """

    lambda_: float
    beta: float
    bounds: tuple[float, float]
    """The least and the greatest value of the whole image, of which the data may be a tile."""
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

        start = self._measures(scheme, scale)
        yield Step(0, math.inf, start, image)
        # The flow lowers the energy, and at worst the scheme flattens the image.
        ceiling = 2 * start["energy"] + float(scheme.u.var()) * scale.area * data.size / 2
        first_rate = None
        for iteration in islice(count(1), self.steps):
            if self.published and self.cfl is None:
                scheme.settings.dt = self._global_step(scheme)
            change, own = scheme.step(self._momentum * min(1, PUSHED_STEPS / iteration))
            measures = self._measures(scheme, scale) | {"change": change * scale.unit}
            rate = own if own > rounding else 0.0
            if self.published:
                if not measures["energy"] <= ceiling or np.ptp(scheme.u) > 4 * self._extreme:
                    del scheme
                    raise self._divergence(iteration, data, team)
                measures["cfl"] = scheme.settings.dt
                rate /= scheme.settings.dt
            first_rate = first_rate or rate
            if self._forgives_circling and iteration % LAP == 0:
                rate = min(rate, scheme.lap() / LAP)
            if self.cfl and self.steps is None and start["tv"] and not first_rate:
                return "stalled"  # so short a step is lost in rounding
            error = rate and rate / first_rate
            if 0 < error <= self.tol <= TIGHT:
                error *= scheme.largest_change() / own
            yield Step(iteration, error if self.steps is None else math.inf, measures, image)
        return "steps"

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        planes = 8 if self.psf is None else 18
        if ndim == 1:  # the kernel's lines of scratch are then planes too
            planes += 7
        return planes * self._precision.itemsize

    def overlap(self, grey_level: float) -> int:
        """A disturbance spreads by diffusion, and rings on at the frequencies that K removes.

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
        """More for a worse conditioning: a weak fit to a sharp image, a strong one to a blurred.

        A time step that was given is meant as time, which momentum would distort.
        """
        if self.published or self.cfl is not None:
            return 0.0
        if self.psf is None:
            return min(max(1 - 2.5 * math.sqrt(self._flat_fit), 0), 0.85)
        return min(max(1 - 0.5 / math.sqrt(self._flat_fit), 0.5), 0.92)

    @property
    def _forgives_circling(self) -> bool:
        return self.psf is not None and self.tol > TIGHT and not self.published

    @property
    def _extreme(self) -> float:
        """How far the result may lie from the middle of the data's range, in such ranges.

        Denoising makes no new extremes. Deblurring may gather a whole spot into one pixel.
        """
        return 0.5 if self.psf is None else 0.5 + 2 / float(self.psf.max())

    @property
    def _precision(self) -> np.dtype[Any]:
        """float32, unless the changes that are to be resolved would drown in its rounding."""
        low, high = self.bounds
        finest = math.sqrt(self.beta) * (self.tol or Roe.tol)
        return np.dtype(np.float32 if finest > 2e-7 * (high - low) else np.float64)

    def _scheme(self, f: Floats, unit: float, team: Team) -> Scheme:
        # Beyond these limits, products would leave float32's range and no pixel would differ.
        lambda_ = min(self.lambda_ * unit, 1e15)
        beta = min(max(self.beta / unit / unit, 1e-24), 1e12)
        settings = Settings(self.order, lambda_, beta, dt=self.cfl or math.inf)
        integrator = INTEGRATORS[self.order]
        if self.published:
            if min(f.shape) > 1:  # (5.3) cuts S off where (4.10) regularises it
                settings = replace(settings, beta=1e-30, cutoff=beta)
            return Scheme(f, self.psf, settings, integrator, team)

        m, most = self._momentum, self._extreme
        if m and self.psf is not None:  # further stages would cost convolutions, for the same end
            integrator = INTEGRATORS[1]
        courant = LOCAL_SAFETY * integrator.limit * (1 + m) / (1 + 2 * m)
        settings = replace(settings, floor=beta, courant=courant, low=-most, high=most)
        return Scheme(f, self.psf, settings, integrator, team)

    def _global_step(self, scheme: Scheme) -> float:
        """A constant that suits an edge of the whole range, so that tiles keep the same time.

        It shrinks only if the image at hand turns out stiffer than that.
        """
        steepest = max(float(profile.max()) for profile in self._profiles)
        stiffness = max(4 + scheme.settings.lambda_ * steepest, scheme.stiffness())
        return GLOBAL_SAFETY * INTEGRATORS[self.order].limit / stiffness

    def _measures(self, scheme: Scheme, scale: Scale) -> dict[str, float]:
        """The energy is (2.13), and the residual is the RMS of Ku − f."""
        tv, residual = scheme.variation() * scale.unit, scheme.residual * scale.unit
        energy = tv / self.lambda_ + residual * residual * scheme.u.size / 2
        return {"energy": energy, "tv": tv, "residual": residual}

    def _divergence(self, iteration: int, data: Floats, team: Team) -> DivergedError:
        """Name a stable step: the shortest that the same solve takes when it is left to choose."""
        failure = f"the published scheme diverged at step {iteration}"
        if self.cfl is None:
            return DivergedError(f"{failure}; use the default scheme")
        run = drive(replace(self, cfl=None), data, team)
        stable = min(row["cfl"] for row in run.history[1:])
        return DivergedError(
            f"{failure} with a cfl of {self.cfl:g}; a cfl of {0.9 * stable:.2g} is stable"
        )


def _deviation(profile: Floats) -> float:
    return math.sqrt(np.cov(np.arange(len(profile)), aweights=profile, ddof=0))
