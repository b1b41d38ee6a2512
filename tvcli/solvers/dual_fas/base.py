"""The settings that the default and the published algorithm share."""

from dataclasses import dataclass
from typing import ClassVar

from tvcli.options.dual_fas import Regularizer, Start
from tvcli.options.shared import StopTest
from tvcli.solvers import tv
from tvcli.solvers.base import Parameters
from tvcli.solvers.stop_test import stop_parameters

PAPER_MU = 1e-3
PAPER_TOL = 1e-7


@dataclass(frozen=True, kw_only=True)
class DualSolver(tv.TvSolver):
    """V(`pre`, `post`)-cycles on at most `levels` grids, for a p that minimises

        ½|z + div p|² + ½μ·R(p) + ½γ·Σmax(|p| − α, 0)²,

    where R(p) is |p|² (`l2`) or |∇p|² (`h1`). The default stopping test is on the gap of the TV
    model itself, whatever μ and γ are. The paper's is on the residual of the model being solved,
    as a share of the first residual.
    """

    published: ClassVar[bool]

    regularizer: Regularizer = "l2"
    pre: int
    post: int
    levels: int | None = None
    init: Start
    stop_test: StopTest = "default"

    def parameters(self) -> Parameters:
        test = stop_parameters(self.stop_test, default="gap", paper="relative_residual")
        return super().parameters() | {"published": self.published} | test
