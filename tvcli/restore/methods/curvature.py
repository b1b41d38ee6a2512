"""Mean-curvature denoising: its options, the choice of its parameters, and its function."""

import math

from numpy.typing import ArrayLike

from tvcli.options import checks
from tvcli.options.curvature import CurvatureOptions, Smoother
from tvcli.options.shared import Basis, StopTest
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.contrast import clipped_contrast
from tvcli.restore.method import Method, Traits
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.tuning.curvature import PHOTOGRAPH, PLAIN, Coefficients, plainness
from tvcli.restore.tuning.weight import tv_weight
from tvcli.solvers.base import Solver
from tvcli.solvers.curvature import PAPER_TOL, CurvatureSolver, PublishedCurvatureSolver
from tvcli.solvers.unchanged import Unchanged


class Curvature(CurvatureOptions, Method):
    name = "curvature"

    @property
    def traits(self) -> Traits:
        return Traits(
            uses_noise=self.lambda_ is None,
            skips_clean=not self.published,
            may_change_nothing=self.lambda_ == 0,
        )

    def solver(self, channel: Channel) -> Solver:
        if (automatic := self._coefficients(channel)) is None:
            return Unchanged()
        full_scale = channel.planes.full_scale
        settings = {
            "lambda_": float(self.lambda_ or automatic.lambda_ / full_scale / full_scale),
            "gamma": float(self.gamma or automatic.gamma),
            "beta": float(self.beta or automatic.beta / full_scale / full_scale),
            "full_scale": full_scale,
            **self.given("smoother", "levels", "pre", "post", "zeta", "eta"),
            **self.stopping_by_test(PAPER_TOL),
        }
        if self.published:
            return PublishedCurvatureSolver(averages=self.averages, **settings)
        return CurvatureSolver(**settings)

    def _coefficients(self, channel: Channel) -> Coefficients | None:
        """Those that apply where none was given, or None if there is nothing to smooth."""
        given = channel.given
        if self.lambda_ == 0:
            return None
        if given.weight is not None:
            return self._for_weight(channel, given.weight)
        if not (self.lambda_ and self.gamma and self.beta) and (weight := tv_weight(channel)):
            checks.squarable(channel.sigma)
            return given.scaled(self._automatic(channel, weight))
        if self.lambda_ is None:
            return None
        sigma = math.sqrt(self.lambda_) * channel.planes.full_scale
        return self._rule(PHOTOGRAPH * sigma, sigma)

    def _automatic(self, channel: Channel, weight: float) -> Coefficients:
        noise, chroma = channel.noise, channel.planes.is_chroma
        rule = self._rule(weight, noise.sigma, noise.correlation, chroma)
        free = not (self.published or self.given("lambda_", "gamma", "beta"))
        if free and not chroma and plainness(weight, noise.sigma, noise.correlation) > PLAIN:
            return rule.tuned(channel)
        return rule

    def _for_weight(self, channel: Channel, weight: float) -> Coefficients:
        """Those of a photograph, under the noise for which its best TV weight is `weight`.

        Once that noise exceeds the picture's contrast, λ and β alone add no more smoothing, so the
        rest of the weight is applied as a factor.
        """
        sigma = weight / PHOTOGRAPH
        level = min(sigma, clipped_contrast(channel) or sigma)
        return self._rule(PHOTOGRAPH * level, level) * (sigma / level)

    def _rule(
        self, weight: float, sigma: float, correlation: float = 0.0, chroma: bool = False
    ) -> Coefficients:
        if self.published and self.levels != 1:
            return Coefficients.nearly_linear(min(sigma, 2 * weight))
        rule = Coefficients.like_tv(weight, sigma, correlation, chroma=chroma)
        return rule.with_gamma(self.gamma, sigma) if self.gamma else rule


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
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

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
