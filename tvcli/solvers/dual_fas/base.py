"""What the default and the published algorithm share."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tvcli.solvers import tv

Regularizer: TypeAlias = Literal["l2", "h1"]
Start: TypeAlias = Literal["poisson", "fmg", "zero"]

PAPER_MU = 1e-3


@dataclass(frozen=True, kw_only=True)
class DualSolver(tv.TvSolver):
    """V(`pre`, `post`)-cycles on at most `levels` grids, for a p that minimises

        ½|z + div p|² + ½μ·R(p) + ½γ·Σmax(|p| − α, 0)²,

    where R(p) is |p|² (`l2`) or |∇p|² (`h1`). Whatever μ and γ are, the gap that is held against
    `tol` is that of the TV model itself.
    """

    regularizer: Regularizer = "l2"
    pre: int
    post: int
    levels: int | None = None
    init: Start
