"""The `dual-fas` method: multigrid on the dual of the TV model."""

from numpy.typing import ArrayLike

from tvcli.options.dual_fas import DualFasOptions, Regularizer, Start
from tvcli.options.shared import Basis, StopTest
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.method import Method, Traits
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.tuning.weight import tv_weight
from tvcli.solvers import dual_fas as solvers
from tvcli.solvers.base import Solver
from tvcli.solvers.unchanged import Unchanged


class DualFas(DualFasOptions, Method):
    name = "dual-fas"

    @property
    def traits(self) -> Traits:
        return Traits(skips_clean=not self.published)

    def solver(self, channel: Channel) -> Solver:
        if not (weight := channel.given.weight_or(lambda: tv_weight(channel))):
            return Unchanged()
        given = self.given("regularizer", "mu", "gamma", "pre", "post", "levels", "init")
        algorithm = solvers.PublishedDualFasSolver if self.published else solvers.DualFasSolver
        return algorithm(weight=weight, **given, **self.stopping_by_test(solvers.PAPER_TOL))


@shared_parameters
def dual_fas(
    image: ArrayLike,
    *,
    regularizer: Regularizer = "l2",
    mu: float | None = None,
    gamma: float | None = None,
    pre: int | None = None,
    post: int | None = None,
    levels: int | None = None,
    init: Start | None = None,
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
    """Minimise J(u) = weight·Σ|∇u| + ½Σ(u − image)² by multigrid on its dual.

    The default is our repair of the paper's method: it keeps the bound exact, and takes a linear
    coarse correction. The solve stops when the relative duality gap, which bounds
    (J(u) − min J)/J(u), is at most `tol` (1e-3), or after `max_iter` (10,000) cycles.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    regularizer : {"l2", "h1"}, default "l2"
        The term that `mu` weighs: ½|p|² or ½|∇p|² of the dual field.
    mu : float, optional
        Holds that term's weight fixed. This biases the result, so the gap may stall above `tol`.
        By default the term vanishes.
    gamma : float, optional
        Replaces the bound |p| ≤ weight by a penalty of this weight, which also biases.
    pre, post : int, optional
        The line sweeps before and after each coarse correction; 1 and 1.
    levels : int, optional
        The most grids to use; 1 is the smoother alone.
    init : {"fmg", "poisson", "zero"}, optional
        The start. The default is full multigrid.
    published : bool, default False
        Run the paper's algorithm, where `mu` is 1e-3, `gamma` 1e12, `pre` and `post` 10, and
        `init` "poisson". It stops by the paper's test, unless `stop` says otherwise.
    stop : {"default", "paper"}, optional
        What `tol` limits: the gap, or as in the paper the residual over the first residual.
        The paper's `tol` is 1e-7.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

    References
    ----------
    K. Chen, Y. Dong and M. Hintermüller, "A nonlinear multigrid solver with line
    Gauss-Seidel-semismooth-Newton smoother for the Fenchel pre-dual in total variation based
    image restoration", Inverse Problems and Imaging 5 (2011), 323–339.

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> clean = np.kron(np.eye(2), np.full((32, 32), 100.0))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
    >>> result = tvcli.dual_fas(noisy, weight=15)
    >>> result.converged, bool(np.std(result.image - clean) < 5)
    (True, True)
    """
    return apply(DualFas, **locals())
