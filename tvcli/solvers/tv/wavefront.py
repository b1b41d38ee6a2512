"""Run several primal-dual iterations on each line while it is in the cache, on any threads.

An iteration has two halves. The dual half of line i reads primal lines i and i + 1, and the primal
half reads dual lines i − 1 and i. So iteration k + 1 can follow one line behind iteration k, in
place. Threads take bands that give up a line at each cut with every iteration, and the triangles
left at the cuts are filled in afterwards. Every pixel sees the very same arithmetic as in plain
sweeps, whatever the bands.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats

Region: TypeAlias = NDArray[np.intp]
"""Half-step h covers the lines from `region[h, 0]` up to `region[h, 1]`. Even halves are dual."""

DEPTH = 24
"""The most iterations in one pass over the array."""
PASS_WORK = 1 << 29
"""The most pixel updates in one pass, so that an interruption is soon noticed."""


def sweep(
    kernel: Callable[[Floats, Region], None], steps: Floats, u: Floats, team: Team, cost: int = 1
) -> None:
    """Do one iteration on `u` for each row of `steps`, by calls of `kernel(steps, region)`.

    One pixel's update takes as long as `cost` of those of plain TV.
    """
    lines = len(u)
    depth = max(1, min(DEPTH, PASS_WORK // (cost * u.size)))
    bands = max(1, min(len(team.bands(lines, u.size // lines)), lines // 4))
    if bands > 1:
        depth = min(depth, lines // (4 * bands))  # This keeps the triangles small and apart.
    for first in range(0, len(steps), depth):
        team.check()
        some = steps[first : first + depth]
        for regions in _phases(lines, bands, len(some)):
            team.map(partial(kernel, some), regions)


@lru_cache(maxsize=256)
def _phases(lines: int, bands: int, depth: int) -> tuple[list[Region], list[Region]]:
    """The regions of the bands, and then those of the cuts between them."""
    halves = np.arange(2 * depth, dtype=np.intp)
    cuts = [lines * band // bands for band in range(1, bands)]
    edges = [np.zeros_like(halves)]
    for cut in cuts:
        edges += [cut - 1 - halves // 2, cut + (halves + 1) // 2]
    edges.append(np.full_like(halves, lines))
    regions = [np.column_stack(pair) for pair in pairwise(edges)]
    return regions[::2], regions[1::2]
