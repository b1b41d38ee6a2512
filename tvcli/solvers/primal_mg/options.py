"""The options that the three iterations share."""

from collections.abc import Iterator
from dataclasses import dataclass

from tvcli.options.primal_mg import Coarse, Cycle, LocalSolver

DEFAULT_GAMMA = 1e-20
W_LEVELS = 3
"""A W-cycle visits the next level twice from only this many levels. In the paper's cycle every
level costs a pass over all pixels, so a full W-cycle would cost as many as the image is wide."""


@dataclass(frozen=True, kw_only=True)
class CycleOptions:
    """The model, the cycle and the tolerance, for data of unit range."""

    alpha: float
    tol: float = 0.0
    anisotropic: bool = False
    coarse: Coarse = "patch"
    cycle: Cycle = "v"
    local_solver: LocalSolver = "richardson"
    epsilon: float | None = None
    """Neighbours closer than this lie in one patch. None leaves it to the iteration."""
    gamma: float = DEFAULT_GAMMA
    """The published local solvers take √(|∇u|² + γ) for |∇u|."""

    def visits(self, level: int) -> int:
        """How often one visit to `level` leads to the next coarser one. Level 0 is the pixels."""
        if self.coarse == "none":
            return 0
        return 2 if self.cycle == "w" and level < W_LEVELS else 1

    def levels(self, side: int, level: int = 0) -> Iterator[int]:
        """The levels of the paper's cycle in order, until one block is `side` long."""
        yield level
        if 1 << level < side:
            for _ in range(self.visits(level)):
                yield from self.levels(side, level + 1)
