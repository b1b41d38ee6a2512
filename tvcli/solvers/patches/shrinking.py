"""One pass of filtering: shrink each group's coefficients, and average the blocks into pixels."""

from functools import partial

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import grids
from tvcli.solvers.base import Floats
from tvcli.solvers.patches import _shrinking
from tvcli.solvers.patches.matching import BLOCK, Groups
from tvcli.solvers.patches.transforms import COSINES

STRIP = 64
"""The width in pixels of a thread's strip of references. Strips two apart share no pixel."""
WINDOW = np.kaiser(BLOCK, 2).astype(np.float32)


def shrink(
    noisy: Floats,
    pilot: Floats | None,
    groups: Groups,
    covariances: Floats,
    team: Team,
    factors: Floats | float = 1,
) -> Floats:
    """Filter a float32 stack. With v for a coefficient's variance times its group's factor:

    - with no `pilot`, a coefficient whose square is at most v becomes zero;
    - with one, it is multiplied by p²/(p² + v), where p is the pilot's coefficient.

    A group's mean is never shrunk, and its weight in the average is 1/Σ(gain²·v).
    """
    grid = groups.members.shape[:3]
    depth, radius, _ = np.abs(groups.offsets).max(0).tolist()
    matrices = np.array([COSINES.T, COSINES * WINDOW], np.float32)
    factors = np.broadcast_to(np.asarray(factors, np.float32), grid)
    sums, weights = np.zeros_like(noisy), np.zeros_like(noisy)
    columns = STRIP // groups.step

    def filter_strip(start: int) -> None:
        rows = grids.zeros(
            (3, BLOCK + 2 * radius, 2 * depth + 1, STRIP + 2 * radius, BLOCK), np.float32
        )
        stop = min(start + columns, grid[2])
        for z in range(len(noisy)):
            team.check()
            near = slice(max(0, z - depth), z + depth + 1)
            _shrinking.filter_strip(
                noisy[near], None if pilot is None else pilot[near], z - near.start,
                groups.members[z], groups.offsets, groups.step, radius, matrices,
                WINDOW, covariances, factors[z], rows, sums[near], weights[near], start, stop,
            )  # fmt: skip

    # Even strips go before odd ones, so that sums are taken in one order on any number of threads.
    for first in (0, columns):
        team.map(filter_strip, range(first, grid[2], 2 * columns))

    def normalise(z: int, start: int, stop: int) -> None:
        line = np.empty(noisy.shape[2] + BLOCK - 1, np.float32)
        _shrinking.normalise(sums[z], weights[z], WINDOW, line, start, stop)

    for z in range(len(noisy)):
        team.over_rows(partial(normalise, z), noisy.shape[1:])
    return sums


def shrink_sliding(
    noisy: Floats, variances: Floats | float, team: Team, pilot: Floats | None = None
) -> Floats:
    """Shrink the cosine coefficients of every 8×8 block of a plane, and average the blocks.

    `variances` is one number or 8×8 of them. With no `pilot`, a coefficient whose square is at
    most its variance v becomes zero. With one, it is multiplied by p²/(p² + v), where p is the
    pilot's coefficient. A block's mean is kept, and its weight is 1/Σ(gain²·v).
    The work is in float32, so the values should be of moderate size and near zero.
    """
    height, width = noisy.shape

    def stack(plane: Floats) -> Floats:
        if min(height, width) < BLOCK:
            plane = np.pad(plane, [(0, max(0, BLOCK - side)) for side in plane.shape], "symmetric")
        return np.ascontiguousarray(plane[None], np.float32)

    data = stack(noisy)
    table = np.full((1, 1, BLOCK, BLOCK), variances, np.float32)
    guide = None if pilot is None else stack(pilot)
    result = shrink(data, guide, Groups.single(data.shape), table, team)
    return result[0, :height, :width].astype(noisy.dtype, copy=False)
