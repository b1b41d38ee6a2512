"""Run several kernels in one pass over the rows, so that each finds its input in the cache.

Each kernel follows `REACH` rows behind the one before it. Threads take bands that give up that many
rows at each cut with every kernel, and the rows left at the cuts are done afterwards. Every pixel
sees the same arithmetic as if each kernel had a pass of its own.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

from tvcli.parallel.team import Team

RowKernel: TypeAlias = Callable[[int, int], object]
"""It takes the first row to work on, which is even, and the row to stop at."""

REACH = 4
"""No kernel reads further than this from the rows that it writes."""
STRIP_PIXELS, LEAST_STRIP_ROWS = 1 << 16, 32


def run_in_one_pass(kernels: Sequence[RowKernel], shape: Sequence[int], team: Team) -> None:
    rows, columns = shape
    lags = range(0, len(kernels) * REACH, REACH)
    height = max(STRIP_PIXELS // columns // 2 * 2, LEAST_STRIP_ROWS)
    count = max(1, min(len(team.bands(rows, columns)), rows // (2 * lags.stop)))
    cuts = [rows * band // count // 2 * 2 for band in range(1, count)]

    def band(edges: tuple[int, int]) -> None:
        top, bottom = edges
        for front in range(top, bottom + lags[-1], height):
            for kernel, lag in zip(kernels, lags, strict=True):
                start = max(front - lag, top + lag if top else 0)
                stop = min(front - lag + height, bottom - lag if bottom < rows else rows)
                if start < stop:
                    kernel(start, stop)

    def seam(cut: int) -> None:
        for kernel, lag in zip(kernels[1:], lags[1:], strict=True):
            kernel(cut - lag, cut + lag)

    team.map(band, list(pairwise([0, *cuts, rows])))
    team.map(seam, cuts)
