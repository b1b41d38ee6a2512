"""Mean-curvature denoising: its options, the choice of its parameters, and its function."""

import math
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from tvcli.options import checks
from tvcli.options.curvature import CurvatureOptions, Smoother
from tvcli.options.shared import Basis, StopTest
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.contrast import clipped_contrast
from tvcli.restore.measure.value_range import ValueRange
from tvcli.restore.method import Method
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.tuning.curvature_search import ALONG_BETA, ALONG_GAMMA, tuned
from tvcli.restore.tuning.weight import tv_weight
from tvcli.solvers.base import Solver
from tvcli.solvers.curvature import PAPER_TOL, CurvatureSolver, PublishedCurvatureSolver
from tvcli.solvers.curvature.coefficients import PHOTOGRAPH, CurvatureCoefficients
from tvcli.solvers.unchanged import Unchanged

PUBLISHED_CONTENT = 0.44
"""The published multigrid converges only where the model is nearly linear. It gets the coefficients
of a texture whose best TV weight is at most this many times the noise, which have γ below 1."""


class Curvature(CurvatureOptions, Method):
    name = "curvature"
    choosing_share = 0.35

    @property
    def uses_noise(self) -> bool:
        return self.lambda_ is None

    @property
    def should_change(self) -> bool:
        return super().should_change and self.lambda_ != 0

    def solver(self, channel: Channel) -> Solver:
        if (automatic := self._coefficients(channel)) is None:
            return Unchanged()
        settings = self._model(channel, automatic) | self.stopping_by_test(PAPER_TOL)
        settings |= self.given("smoother", "levels", "pre", "post", "zeta", "eta")
        if self.published:
            return PublishedCurvatureSolver(averages=self.averages, **settings)
        return CurvatureSolver(**settings)

    def _coefficients(self, channel: Channel) -> CurvatureCoefficients | None:
        """Those that apply where none was given, or None if there is nothing to smooth."""
        most = PUBLISHED_CONTENT if self.published and self.levels != 1 else math.inf
        typical = CurvatureCoefficients.typical
        if self.lambda_ is not None:
            if not self.lambda_:
                return None
            if (self.gamma is None or self.beta is None) and (weight := tv_weight(channel)):
                return typical(channel.sigma, min(weight / channel.sigma, most))
            sigma = math.sqrt(self.lambda_) * channel.planes.full_scale
            return typical(sigma, min(PHOTOGRAPH, most))
        if channel.given.weight is not None:
            return _for_weight(channel, channel.given.weight, min(PHOTOGRAPH, most))
        if not (channel.given.strength and (weight := tv_weight(channel))):
            return None
        return self._automatic(channel, weight / channel.sigma, most).stronger(
            channel.given.strength
        )

    def _automatic(self, channel: Channel, content: float, most: float) -> CurvatureCoefficients:
        checks.squarable(channel.sigma)
        if math.isfinite(most):
            return CurvatureCoefficients.typical(channel.sigma, min(content, most))
        given = ((ALONG_BETA, self.beta), (ALONG_GAMMA, self.gamma))
        free = [direction for direction, value in given if value is None]
        return tuned(channel, content, partial(self._trial, channel), free)

    def _trial(self, channel: Channel, automatic: CurvatureCoefficients) -> CurvatureSolver:
        return CurvatureSolver(**self._model(channel, automatic))

    def _model(self, channel: Channel, automatic: CurvatureCoefficients) -> dict[str, Any]:
        """The coefficients as a solver takes them: those given, and `automatic` for the rest."""
        full_scale = channel.planes.full_scale
        return {
            "lambda_": float(self.lambda_ or automatic.lambda_ / full_scale / full_scale),
            "gamma": float(self.gamma or automatic.gamma),
            "beta": float(self.beta or automatic.beta / full_scale / full_scale),
            "full_scale": full_scale,
        }


def _for_weight(channel: Channel, weight: float, content: float) -> CurvatureCoefficients:
    """The coefficients for that `content`, under the noise for which a photograph needs `weight`.

    Once that noise exceeds the picture's contrast, λ and β alone add no more smoothing, so the
    rest of the weight is applied as strength.
    """
    sigma = level = weight / PHOTOGRAPH
    values = ValueRange.of(channel.planes)
    if values.high > values.low:
        checks.squarable(values.contrast)
        level = min(sigma, clipped_contrast(channel, values))
    return CurvatureCoefficients.typical(level, content).stronger(sigma / level)


@shared_parameters
def curvature(
    image: ArrayLike,
    *,
    lambda_: float | None = None,
    gamma: float | None = None,
    beta: float | None = None,
    smoother: Smoother = "ggs",
    levels: int | None = None,
    pre: int | None = None,
    post: int | None = None,
    published: bool = False,
    averages: bool = False,
    zeta: int | None = None,
    eta: int | None = None,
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
    """Denoise by penalising mean curvature, which keeps edges and leaves slopes without stairs.

    The result is a stationary point of

        ½Σ(u − f)² + ½λΣ(div ω)² + ½γΣ|∇u − ω√(|∇u|² + β)|²

    λ, γ and β are for data whose full scale is 1. Those not given follow from the noise and the
    content; `weight` asks instead for about the smoothing of that TV weight. The default solver is
    our repair of the paper's: its smoother with momentum, on one grid unless γ is 200 or more.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    lambda_ : float, optional
        The amount of smoothing.
    gamma : float, optional
        How closely ω follows the direction of the gradient.
    beta : float, optional
        Slopes under its square root count as flat.
    smoother : {"ggs", "lgs"}, default "ggs"
        Global or local Gauss-Seidel.
    levels : int, optional
        The most grids to use.
    pre, post : int, optional
        The sweeps before and after each coarse correction.
    published : bool, default False
        Run the paper's multigrid. Parameters that are not given are then mild ones, for which it
        converges.
    averages : bool, default False
        With `published`, average ω along each face as the paper's (2.8) does. This blurs edges.
    zeta, eta : int, optional
        With `published`, the smoothers' inner counts ζ and η. Both default to 1.
    stop : {"default", "paper"}, optional
        What `tol` limits: the residual over what has been removed (0.01), or over the paper's
        first residual (0.001). The latter is the default with `published`.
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
