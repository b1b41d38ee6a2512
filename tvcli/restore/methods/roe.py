"""`roe`: the choice of λ, β and the stopping test for Marquina and Osher's level set motion."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from tvcli.options.roe import RoeOptions
from tvcli.options.shared import Basis, StopTest
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.blur.defects import solve_around_defects
from tvcli.restore.blur.heat_steps import HeatSteps
from tvcli.restore.blur.psf import Psf, point_spread
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.contrast import clipped_contrast
from tvcli.restore.method import Method, Traits
from tvcli.restore.planes.split import Planes
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.tuning.deblurring import correct_noise, deblurring_weight, equivalent_noise
from tvcli.restore.tuning.discrepancy import matching_weight
from tvcli.restore.tuning.roe import Settings
from tvcli.restore.tuning.weight import tv_weight
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.grids import is_signal
from tvcli.solvers.roe import RoeSolver
from tvcli.solvers.unchanged import Unchanged

PLANE_FACTOR, SIGNAL_FACTOR = 1.8, 8.5
"""The best 1/λ with a blur, in units of `deblur`'s weight, for a plane and for a signal. A signal
has no curvature to hold its noise down."""
PAPERS_STEPS = 50
"""The paper stops its experiments on images after this many steps."""
PAPERS_CUTOFF = 0.002
"""The paper's √β of 0.1 grey levels, as a share of a typical photograph's contrast."""


@shared_parameters
def roe(
    image: ArrayLike,
    *,
    blur: float | None = None,
    heat: float | None = None,
    heat_steps: int | None = None,
    psf: ArrayLike | None = None,
    order: int = 3,
    lambda_: float | None = None,
    beta: float | None = None,
    cfl: float | None = None,
    steps: int | None = None,
    match_noise: bool = False,
    published: bool = False,
    stop: StopTest | None = None,
    sigma: Sigma = None,
    strength: Strength = 1.0,
    weight: Weight = None,
    tol: float | None = None,
    max_iter: int | None = None,
    color: Basis | None = None,
    channel_axis: int | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    bayer: bool | None = None,
    reference: ArrayLike | None = None,
    jobs: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Remove noise, and a known blur K, by moving the image's level curves.

    It marches u_t = |∇u|·(div(∇u/|∇u|) − λ·Kᵀ(Ku − f)) from u = f, which lowers the energy
    weight·Σ|∇u| + ½Σ(Ku − f)² with weight = 1/λ. It stops when a step changes the image by `tol`
    times as much as the first step did, or after exactly `steps`. To deblur a photograph,
    `tvcli.deblur` is the better choice.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    blur : float, optional
        K is a Gaussian of this standard deviation.
    heat : float, optional
        K is the heat kernel at this time.
    heat_steps : int, optional
        Make that kernel as the paper does, by this many explicit steps of the heat equation.
    psf : array_like, optional
        K is a convolution with this array.
    order : {1, 2, 3}, default 3
        The order of the upwind scheme.
    lambda_ : float, optional
        How closely to fit the input.
    beta : float, optional
        The constant that is added to |∇u|².
    cfl : float, optional
        The time step.
    steps : int, optional
        Take exactly this many steps.
    match_noise : bool, default False
        Adapt λ until the RMS of u − f is the noise level.
    published : bool, default False
        Run the paper's scheme, with one time step for all pixels. The default is our repair of it.
    stop : {"default", "paper"}, optional
        Stop by `tol`, or as in the paper after 50 steps. The latter is the default with
        `published`, unless `tol` or `max_iter` is given.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

    References
    ----------
    Marquina and Osher, "Explicit algorithms for a new time dependent model based on level set
    motion for nonlinear deblurring and noise removal" (1999).

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> clean = np.kron(np.eye(2), np.full((32, 32), 100.0))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
    >>> result = tvcli.roe(noisy)
    >>> result.converged, bool(np.std(result.image - clean) < 5)
    (True, True)
    """
    return apply(Roe, **locals())


class Roe(RoeOptions, Method):
    name = "roe"

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._spread  # This checks the array before any file is read.

    @cached_property
    def _spread(self) -> Psf | None:
        return point_spread(self.blur, self.heat, self.psf)

    @property
    def traits(self) -> Traits:
        return Traits(
            only_denoises=not self.is_blurred,
            restores_means=not self.published,
            uses_noise=self.lambda_ is None,
            skips_clean=not self.published and self.steps is None,
            may_change_nothing=self.steps is not None,
        )

    def warnings(self, channels: Sequence[Channel]) -> list[str]:
        return list(self._spread.notices) if self._spread else []

    def refine_analysis(self, channels: list[Channel]) -> list[Channel]:
        psf = self._kernel(channels[0].planes)
        return channels if psf is None else correct_noise(channels, psf)

    def stages(self, channels: Sequence[Channel]) -> list[Stage]:
        psf = None if self.published else self._kernel(channels[0].planes)
        return solve_around_defects(channels, psf, super().stages)

    def solver(self, channel: Channel) -> Solver:
        psf = self._kernel(channel.planes)
        if not (contrast := clipped_contrast(channel)):
            return Unchanged()
        signal = is_signal(channel.planes.shape)
        automatic = self._automatic(channel, psf, contrast)
        weight = (
            1 / self.lambda_ if self.lambda_ else channel.given.weight_or(lambda: automatic.weight)
        )
        if not weight or math.isinf(1 / weight):
            return Unchanged()

        def weighted(weight: float) -> RoeSolver:
            lambda_ = float(self.lambda_ or max(1 / weight, 1e-300))
            _, root_beta, tol = automatic.at(weight)
            if self.published and not signal:
                root_beta = PAPERS_CUTOFF * contrast
            limits: dict[str, Any] = {"tol": tol, "max_iter": 20_000 if signal else 3000}
            if self._steps is not None:  # The progress bar counts up to max_iter.
                limits["max_iter"] = self._steps + 1
            return RoeSolver(
                lambda_=lambda_,
                beta=float(self.beta or root_beta * root_beta),
                bounds=channel.values.bounds,
                contrast=contrast,
                psf=psf,
                order=self.order,
                cfl=self.cfl and float(self.cfl),
                steps=self._steps,
                published=self.published,
                **limits | self.stopping,
            )

        if self.match_noise:  # The best picture leaves a residual below σ, so start higher.
            weight = matching_weight(channel, weighted, start=1.5 * weight)
        return weighted(weight)

    @property
    def _steps(self) -> int | None:
        """The paper's test has no tolerance, so to give one is to ask for ours."""
        if self.steps is None and self.stop_test == "paper" and not self.stopping:
            return PAPERS_STEPS
        return self.steps

    def _kernel(self, planes: Planes) -> Floats | None:
        if self.heat and self.heat_steps:
            return HeatSteps(self.heat, self.heat_steps).kernel(planes.shape)
        return self._spread.kernel(planes.shape) if self._spread else None

    def _automatic(self, channel: Channel, psf: Floats | None, contrast: float) -> Settings:
        """The settings before the strength is applied. They keep a weight that was given."""
        weight = 1 / self.lambda_ if self.lambda_ else channel.given.weight
        if weight is None and psf is not None:
            factor = SIGNAL_FACTOR if is_signal(channel.planes.shape) else PLANE_FACTOR
            noise = equivalent_noise(channel, psf, contrast)
            weight = factor * deblurring_weight(psf, contrast, noise)
        if weight is not None:
            return Settings.for_weight(weight, channel.sigma, contrast, psf is not None)
        if not (best := tv_weight(channel)):
            return Settings(0, 0, 0)
        settings = Settings.like_tv(best, channel.sigma, channel.noise.correlation)
        if is_signal(channel.planes.shape):  # A signal would get stairs from so small a β.
            return Settings.for_weight(settings.weight, channel.sigma, contrast, blurred=False)
        return settings.for_chroma() if channel.planes.is_chroma else settings
