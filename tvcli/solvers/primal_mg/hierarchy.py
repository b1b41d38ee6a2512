"""Linear multigrid for m·u − div(w∇u) = b, which is J with its local weights frozen.

Frozen weights add up, so a level of blocks is summed from the next finer level, with no square
roots and no return to the pixels. No step here can raise the frozen energy.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg import _quadratic
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.primal_mg.patches import find_patches


class BlockLevel(NamedTuple):
    """On level 0, `u` is the picture. On the others it is a constant for each block of pixels."""

    u: Floats
    b: Floats
    w: Floats
    heights: Floats
    widths: Floats

    @classmethod
    def of(cls, u: Floats, heights: Floats, widths: Floats) -> "BlockLevel":
        return cls(u, np.empty_like(u), np.empty((2, *u.shape), u.dtype), heights, widths)

    def coarser(self) -> "BlockLevel":
        heights, widths = (
            np.add.reduceat(sizes, np.arange(0, len(sizes), 2))
            for sizes in (self.heights, self.widths)
        )
        return BlockLevel.of(np.empty((len(heights), len(widths)), self.u.dtype), heights, widths)


class BlockHierarchy:
    """Every level from the pixels of `u` to one block. The caller fills in `fine.b`, `fine.w`."""

    def __init__(self, u: Floats, options: CycleOptions, team: Team) -> None:
        self.options, self.team = options, team
        self.fine = BlockLevel.of(u, *(np.ones(n, u.dtype) for n in u.shape))
        self._levels = [self.fine]
        while options.coarse != "none" and self._levels[-1].u.size > 1:
            self._levels.append(self._levels[-1].coarser())
        self._labels = np.empty(u.shape, np.intc)
        self.patches = 0

    def detect_patches(self, epsilon: float) -> None:
        self.patches = find_patches(self.fine.u, epsilon, self._labels)

    def smooth(self, level: BlockLevel) -> None:
        """Do one red-black Gauss-Seidel sweep."""
        self.team.check()
        for colour in (0, 1):
            self.team.over_rows(_quadratic.smooth, level.u.shape, *level, colour)

    def correct_on_blocks(self) -> None:
        """Add the coarse correction from all the levels of square blocks."""
        for level, coarse in pairwise(self._levels):
            self.team.over_rows(_quadratic.coarsen, coarse.u.shape, level.w, coarse.w)
        self._correct(0)

    def correct_on_patches(self) -> None:
        """Move all patches at once. Their matrix is diagonally dominant, so this is stable."""
        if not self.patches:
            return
        u, b, w, _, widths = self.fine
        sums = np.zeros((self.patches + 1, 2))
        _quadratic.restrict_patches(u, b, w, widths, self._labels, sums)
        c = np.zeros(len(sums), u.dtype)
        np.divide(sums[1:, 0], sums[1:, 1], out=c[1:])
        self.team.over_rows(_quadratic.prolong_patches, u.shape, c, self._labels, u)

    def _correct(self, depth: int) -> None:
        """Restrict the residual, cycle on the next coarser level, and prolong its solution."""
        if depth == len(self._levels) - 1:
            self.smooth(self._levels[depth])  # The coarsest level has only its smoother.
            return
        level, coarse = self._levels[depth : depth + 2]
        row_pairs = (len(coarse.u), 2 * level.u.shape[1])
        self.team.over_rows(_quadratic.restrict, row_pairs, *level, coarse.b)
        coarse.u.fill(0)
        for _ in range(self.options.visits(depth)):
            self.smooth(coarse)
            self._correct(depth + 1)
            self.smooth(coarse)
        # A staircase has more energy than the slope that it approximates, so a correction by
        # blocks is too short. It is scaled to its best length.
        step = _quadratic.step_length(*coarse)
        self.team.over_rows(_quadratic.prolong, level.u.shape, coarse.u, step, level.u)
