"""Linear multigrid for m·c − div(w∇c) = b: the correction c to J with its local weights frozen.

Frozen weights add up, so a level of blocks is summed from the next finer level, with no square
roots and no return to the pixels. No step here can raise the frozen energy.
"""

import numpy as np
from numpy.typing import DTypeLike

from tvcli.parallel.team import Team
from tvcli.solvers import grids
from tvcli.solvers.base import Floats
from tvcli.solvers.passes import RowKernel
from tvcli.solvers.primal_mg import _quadratic
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.tv import fields


class BlockLevel:
    """Blocks of pixels, of these heights and widths, and all the coarser levels."""

    def __init__(
        self, heights: Floats, widths: Floats, options: CycleOptions, team: Team, depth: int = 0
    ) -> None:
        self.heights, self.widths, self.team = heights, widths, team
        self.visits = options.visits(depth)
        planes = grids.zeros((5, len(heights), len(widths)), heights.dtype)
        self.equation: Floats = planes[:3]
        """The planes w₀, w₁ and b."""
        self.c: Floats = planes[3]
        swept: Floats = planes[4]
        self._arrays = self.equation, heights, widths, swept
        self.coarser: BlockLevel | None = None
        if self.visits and self.c.size > 1:
            self.coarser = BlockLevel(_paired(heights), _paired(widths), options, team, depth + 1)

    @classmethod
    def of_pixels(
        cls, shape: tuple[int, ...], dtype: DTypeLike, options: CycleOptions, team: Team
    ) -> "BlockLevel":
        return cls(np.ones(shape[0], dtype), np.ones(shape[1], dtype), options, team)

    def descend(self, start: int, stop: int) -> None:
        """The first half of a cycle: sweep from zero, and restrict what is left."""
        coarse = self.coarser.equation if self.coarser else None
        _quadratic.descend(*self._arrays, coarse, self._scratch(), start // 2, (stop + 1) // 2)

    def ascent(
        self, factor: float = 1.0, keep: float = 0.0, sums: Floats | None = None
    ) -> RowKernel:
        """Solve the coarser levels, and return the second half of the cycle.

        That sets c to `factor` times the cycle's solution, plus `keep` times what it was.
        """
        step = self.coarser._solve(self.visits) if self.coarser else 0.0
        coarse: Floats | None = self.coarser.c if self.coarser else None

        def ascend(start: int, stop: int) -> None:
            result = (self.c, factor, keep, sums)
            _quadratic.ascend(*self._arrays, coarse, step, *result, self._scratch(), start, stop)

        return ascend

    def _solve(self, cycles: int) -> float:
        """Find c by that many cycles, and return the multiple of it that lowers the energy most.

        A staircase has more energy than the slope that it approximates, so c itself is too short.
        """
        sums = np.zeros((len(self.c), 2))
        pairs = (len(self.c) + 1) // 2, 2 * len(self.widths)
        self.team.over_rows(lambda start, stop: self.descend(2 * start, 2 * stop), pairs)
        self.team.over_rows(self.ascent(sums=sums), self.c.shape)
        work, left = sums.sum(axis=0).tolist()
        step = work / (work - left) if work > left else 1.0
        if cycles == 1:
            return step
        first, w, b = step * self.c, self.equation[:2], self.equation[2]
        b -= np.outer(self.heights, self.widths) * first
        b += fields.divergence(w * fields.gradient(first))
        step = self._solve(cycles - 1)
        self.c *= step
        self.c += first
        return 1.0

    def _scratch(self) -> Floats:
        return grids.scratch(_quadratic.SCRATCH_ROWS, self.c)


def _paired(sizes: Floats) -> Floats:
    return np.add.reduceat(sizes, np.arange(0, len(sizes), 2))
