"""Run several kernels in one pass over the rows, so that each finds its input in the cache.

Each kernel follows `reach` rows behind the one before it. Threads take bands that give up that many
rows at each cut with every kernel, and the rows left at the cuts are done afterwards. Every pixel
sees the same arithmetic as if each kernel had a pass of its own.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

from tvcli.parallel.team import Team

RowKernel: TypeAlias = Callable[[int, int], object]
"""It takes the first row to work on and the row to stop at. The first is even if `reach` is."""

STRIP_PIXELS = 1 << 16
"""A strip of each plane fits the cache, and is long enough to hide Python's cost."""
LEAST_STRIP_ROWS = 32


def run_in_one_pass(
    kernels: Sequence[RowKernel], shape: Sequence[int], team: Team, *, reach: int
) -> None:
    """No kernel may read further than `reach` from the rows that it writes."""
    rows, columns = shape
    lags = range(0, len(kernels) * reach, reach)
    height = max(STRIP_PIXELS // columns // 2 * 2, LEAST_STRIP_ROWS)
    count = max(1, min(len(team.bands(rows, columns)), rows // (2 * lags.stop)))
    cuts = [rows * band // count // 2 * 2 for band in range(1, count)]

    def band(edges: tuple[int, int]) -> None:
        top, bottom = edges
        for front in range(top, bottom + lags[-1], height):
            team.check()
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
