"""Mean-curvature denoising: its options, the choice of its parameters, and its function."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from tvcli.errors import OptionError
from tvcli.noise import Sample
from tvcli.restore import checks
from tvcli.restore.analysis import Channel
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.method import Basis, Method
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.weight import tune, tv_weight
from tvcli.solvers.base import Solver
from tvcli.solvers.curvature import Accelerated, Published
from tvcli.solvers.curvature.coefficients import DIRECTIONS, FLAT_GAMMA, PHOTOGRAPH, Coefficients
from tvcli.solvers.unchanged import Unchanged

TRIAL = {"tol": 0.02, "max_iter": 15}
"""A rough solve is enough to tell better parameters from worse."""


@dataclass(frozen=True, kw_only=True)
class Curvature(Method):
    """`lambda_` and `beta` are in the paper's convention, where full scale is 1."""

    name: ClassVar[str] = "curvature"
    choosing_share: ClassVar[float] = 0.6

    lambda_: float | None = None
    gamma: float | None = None
    beta: float | None = None
    smoother: Literal["ggs", "lgs"] = "ggs"
    levels: int | None = None
    pre: int | None = None
    post: int | None = None
    published: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("lambda_", self.lambda_, zero=True)
        checks.number("gamma", self.gamma, most=FLAT_GAMMA)
        checks.number("beta", self.beta)
        checks.choice("smoother", self.smoother, "ggs", "lgs")
        checks.count("levels", self.levels)
        checks.count("pre", self.pre, least=0)
        checks.count("post", self.post, least=0)
        if self.pre == self.post == 0:
            raise OptionError("post", "must be 1 or more when there is no sweep before it")
        if self.lambda_ is not None and self.weight is not None:
            raise OptionError("lambda_", "and the weight both set the smoothing, so give one")
        if self.lambda_ is not None and self.strength != 1:
            raise OptionError("strength", "scales the automatic lambda, so give it or lambda")

    @property
    def uses_noise(self) -> bool:
        return self.lambda_ is None

    @property
    def should_change(self) -> bool:
        return super().should_change and self.lambda_ != 0

    def solver(self, channel: Channel) -> Solver:
        coefficients = self._coefficients(channel)
        if coefficients is None:
            return Unchanged()
        cycle = {"levels": self.levels, "pre": self.pre, "post": self.post}
        settings = {name: int(value) for name, value in cycle.items() if value is not None}
        scheme = Published if self.published else Accelerated
        return self._build(
            scheme, coefficients, channel, smoother=self.smoother, **settings, **self.stopping
        )

    def _coefficients(self, channel: Channel) -> Coefficients | None:
        """Those that apply where none was given; None if there is nothing to smooth."""
        if self.lambda_ is not None:
            if not self.lambda_:
                return None
            if (self.gamma is None or self.beta is None) and (weight := tv_weight(channel)):
                return Coefficients.typical(channel.sigma, weight / channel.sigma)
            return Coefficients.typical(math.sqrt(self.lambda_) * channel.planes.full_scale)
        if not (weight := tv_weight(channel)):
            return None
        if channel.given.weight is not None:
            return _for_weight(channel, weight)
        return self._tuned(channel, weight).stronger(channel.given.strength)

    def _tuned(self, channel: Channel, weight: float) -> Coefficients:
        """Start from what suits such content, and lower the risk along each direction in turn."""
        sigma = channel.sigma
        checks.squarable(sigma)

        def trial(start: Coefficients, direction: tuple[float, float, float], x: float) -> Solver:
            moved = start.moved(direction, x).tractable(sigma)
            return self._build(Accelerated, moved, channel, **TRIAL)

        best = Coefficients.typical(sigma, weight / channel.given.strength / sigma)
        for direction, given in zip(DIRECTIONS, (self.beta, self.gamma, None), strict=True):
            if given is None:
                x = tune(channel, partial(trial, best, direction), 1.0)
                best = best.moved(direction, x).tractable(sigma)
        return best

    def _build(
        self,
        scheme: type[Accelerated | Published],
        automatic: Coefficients,
        channel: Channel,
        **settings: Any,
    ) -> Solver:
        full_scale = channel.planes.full_scale
        return scheme(
            lambda_=float(self.lambda_ or automatic.lambda_ / full_scale / full_scale),
            gamma=float(self.gamma or automatic.gamma),
            beta=float(self.beta or automatic.beta / full_scale / full_scale),
            full_scale=full_scale,
            **settings,
        )


def _for_weight(channel: Channel, weight: float) -> Coefficients:
    """What suits a photograph whose best TV weight is the one given.

    Once that photograph's noise would drown the picture, λ and β alone add no more smoothing, so
    the rest of the weight becomes strength.
    """
    patches = Sample.of(channel.planes).patches
    sigma = weight / PHOTOGRAPH
    level = sigma
    if patches.size:
        with np.errstate(over="ignore", invalid="ignore"):
            contrast = float(np.std(patches, dtype=np.float64))
        checks.squarable(contrast)
        level = min(sigma, contrast)
    return Coefficients.typical(level).stronger(sigma / level)


@shared_parameters
def curvature(
    image: ArrayLike,
    *,
    lambda_: float | None = None,
    gamma: float | None = None,
    beta: float | None = None,
    smoother: Literal["ggs", "lgs"] = "ggs",
    levels: int | None = None,
    pre: int | None = None,
    post: int | None = None,
    published: bool = False,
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
    """Denoise by penalising mean curvature, which keeps edges and leaves slopes without stairs.

    The result is a stationary point of

        ½Σ(u − f)² + ½λΣ(div ω)² + ½γΣ|∇u − ω√(|∇u|² + β)|²

    λ, γ and β are for data whose full scale is 1. Those not given follow from the noise and the
    content; `weight` asks instead for about the smoothing of that TV weight. The solve stops when
    the residual is `tol` (0.01) of what has been removed or, if `published`, when it is `tol`
    (0.001) of the first residual.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    lambda_ : float, optional
        Sets the amount of smoothing.
    gamma : float, optional
        Ties ω to the direction of the gradient.
    beta : float, optional
        Slopes under its square root count as flat.
    smoother : {"ggs", "lgs"}, default "ggs"
        Global or local Gauss-Seidel.
    levels : int, optional
        The most grids to use.
    pre, post : int, optional
        The sweeps before and after each coarse correction.
    published : bool, default False
        Run the algorithm as printed.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, with the input's shape and type, and each plane's record.

    References
    ----------
    L. Sun and K. Chen, "A new iterative algorithm for mean curvature-based variational image
    denoising", BIT Numerical Mathematics 54 (2014).

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> clean = np.kron(np.eye(2), np.full((32, 32), 100.0))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
    >>> result = tvcli.curvature(noisy)
    >>> result.converged, bool(np.std(result.image - clean) < 5)
    (True, True)
    """
    return apply(Curvature, **locals())
