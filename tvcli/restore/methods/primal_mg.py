"""`primal-mg`: Chan and Chen's multilevel minimisation of the TV energy."""

import math

from numpy.typing import ArrayLike

from tvcli.options.primal_mg import Coarse, Cycle, LocalSolver, PrimalMgOptions
from tvcli.options.shared import Basis, StopTest
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.method import Method, Traits
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.tuning.weight import tv_weight
from tvcli.solvers import primal_mg as solvers
from tvcli.solvers.base import Solver
from tvcli.solvers.grids import is_signal
from tvcli.solvers.unchanged import Unchanged


class PrimalMg(PrimalMgOptions, Method):
    name = "primal-mg"

    @property
    def traits(self) -> Traits:
        return Traits(skips_clean=not self.published)

    def solver(self, channel: Channel) -> Solver:
        if not (weight := channel.given.weight_or(lambda: self._automatic_weight(channel))):
            return Unchanged()
        return solvers.PrimalMgSolver(
            weight=weight,
            published=self.published,
            **self.given("anisotropic", "coarse", "cycle", "local_solver", "patch_tol", "gamma"),
            **self.stopping_by_test(solvers.PAPER_TOL),
        )

    def _automatic_weight(self, channel: Channel) -> float:
        if self.anisotropic and not is_signal(channel.planes.shape):
            # Over all directions, |ux| + |uy| averages 4/π of |∇u|.
            return tv_weight(channel) * math.pi / 4
        return tv_weight(channel)


@shared_parameters
def primal_mg(
    image: ArrayLike,
    *,
    anisotropic: bool = False,
    coarse: Coarse = "patch",
    cycle: Cycle = "v",
    local_solver: LocalSolver = "richardson",
    patch_tol: float | None = None,
    gamma: float | None = None,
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
    """Minimise weight·Σ|∇u| + ½Σ(u − image)² by moving pixels, blocks and flat patches.

    The default is our repair of the paper's method. It applies the paper's levels to an augmented
    Lagrangian until the relative duality gap is within `tol`, and solves a signal exactly.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    anisotropic : bool, default False
        Measure variation by |ux| + |uy|, which favours edges along the axes.
    coarse : {"patch", "standard", "none"}, default "patch"
        The corrections beside relaxation: those of the standard square blocks and of connected
        flat regions, those of the blocks alone, or none.
    cycle : {"v", "w"}, default "v"
        "w" visits the coarse levels more often.
    local_solver : {"richardson", "newton"}, default "richardson"
        How an image's pixel, block or patch finds its constant.
    patch_tol : float, optional
        Neighbours closer than this share of the data's range lie in one patch.
    gamma : float, optional
        With `published`, an image's local solver takes √(|∇u|² + gamma) for |∇u|. It is in the
        image's values squared, and by default 1e-20 of the squared range.
    published : bool, default False
        Run the paper's algorithm and stopping test, which can end short of the minimiser. Patches
        may still have any shape, and a step that would raise the energy is still refused.
    stop : {"default", "paper"}, optional
        What `tol` limits: the gap, or as in the paper the relative change of u in a cycle.
        The paper's `tol` is 1e-4.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

    References
    ----------
    T. F. Chan and K. Chen, "An optimization-based multilevel algorithm for total variation image
    denoising", Multiscale Modeling and Simulation 5 (2006).

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> clean = np.kron(np.eye(2), np.full((32, 32), 100.0))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
    >>> result = tvcli.primal_mg(noisy, weight=15)
    >>> result.converged, bool(np.std(result.image - clean) < 5)
    (True, True)
    """
    return apply(PrimalMg, **locals())
