"""`primal-mg`: Chan and Chen's multilevel minimisation of the TV energy."""

import math
from dataclasses import dataclass
from typing import ClassVar, get_args

from numpy.typing import ArrayLike

from tvcli.errors import OptionError
from tvcli.options import checks
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.method import Basis, Method
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.tuning.weight import tv_weight
from tvcli.solvers import primal_mg as solvers
from tvcli.solvers.base import Solver
from tvcli.solvers.primal_mg import Coarse, Cycle, LocalSolver
from tvcli.solvers.stop_test import StopTest
from tvcli.solvers.unchanged import Unchanged


@dataclass(frozen=True, kw_only=True)
class PrimalMg(Method):
    """The options of `primal_mg`."""

    name: ClassVar[str] = "primal-mg"

    anisotropic: bool = False
    coarse: Coarse = "patch"
    cycle: Cycle = "v"
    local_solver: LocalSolver = "richardson"
    patch_tol: float | None = None
    gamma: float | None = None
    published: bool = False
    stop: StopTest = "default"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("coarse", self.coarse, *get_args(Coarse))
        checks.choice("cycle", self.cycle, *get_args(Cycle))
        checks.choice("local_solver", self.local_solver, *get_args(LocalSolver))
        checks.number("patch_tol", self.patch_tol, most=1)
        checks.number("gamma", self.gamma)
        checks.choice("stop", self.stop, *get_args(StopTest))
        if self.gamma is not None and not self.published:
            raise OptionError("gamma", "belongs to the published algorithm; ask for that too")
        if self.patch_tol is not None and self.coarse != "patch":
            raise OptionError("patch_tol", f"needs the patch level, and coarse is {self.coarse}")
        if self.cycle == "w" and self.coarse == "none":
            raise OptionError("cycle", "needs coarse levels to cycle over, and coarse is none")

    def solver(self, channel: Channel) -> Solver:
        weight = tv_weight(channel)
        if not weight:
            return Unchanged()
        if self.anisotropic and self.weight is None and 1 not in channel.planes.shape:
            weight *= math.pi / 4  # Over all directions, |ux| + |uy| averages 4/π of |∇u|.
        stopping = self.stopping
        if self.stop == "paper":
            stopping = {"stop_test": "paper", "tol": solvers.PAPER_TOL} | stopping
        return solvers.PrimalMgSolver(
            weight=weight,
            anisotropic=self.anisotropic,
            coarse=self.coarse,
            cycle=self.cycle,
            local_solver=self.local_solver,
            patch_tol=self.patch_tol,
            gamma=self.gamma,
            published=self.published,
            **stopping,
        )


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
    stop: StopTest = "default",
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
        Run the paper's algorithm, which can stall short of the minimiser. Patches may still have
        any shape, and a step that would raise the energy is still refused.
    stop : {"default", "paper"}, default "default"
        What `tol` limits: the gap, or as in the paper the relative change of u in a cycle.
        The paper's `tol` is 1e-4.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, with the input's shape and type, and each plane's record.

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
