"""Fill missing pixels with local means, which hardly pull on their neighbours in a solve."""

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.grids import pool

BYTES_PER_SAMPLE_BYTE = 4
"""`fill` holds at most this many times the plane's own size, in two or three dimensions."""


def fill(plane: Floats) -> int:
    """Give each missing pixel the mean of the smallest dyadic block around it that has data.

    Works in place, and returns how many pixels were missing.
    """
    missing = ~np.isfinite(plane)
    count = int(np.count_nonzero(missing))
    if count == plane.size:
        plane[...] = 0
    elif count:
        plane[missing] = 0
        _spread(plane, (~missing).astype(np.float32))
    return count


def _spread(mean: Floats, share: Floats) -> None:
    """`share` is the part of each cell that has data. Set `mean` where it is zero."""
    empty = share == 0
    if not empty.any():
        return
    coarse, coarse_share = _halve(mean * share), _halve(share)
    np.divide(coarse, coarse_share, out=coarse, where=coarse_share > 0)
    _spread(coarse, coarse_share)
    for corner in np.ndindex((2,) * mean.ndim):
        children = tuple(slice(start, None, 2) for start in corner)
        parents = coarse[tuple(map(slice, mean[children].shape))]
        np.copyto(mean[children], parents, where=empty[children])


def _halve(cells: Floats) -> Floats:
    """The mean of each block, taking cells past the edge as zero. `cells` is overwritten."""
    axes = [axis for axis in range(cells.ndim) if cells.shape[axis] > 1]
    cells /= 2 ** len(axes)  # A sum of the undivided values could overflow.
    for axis in axes:
        if cells.shape[axis] % 2:
            cells.swapaxes(0, axis)[-1] /= 2  # It will be paired with itself.
    return pool(cells, np.add, axes)
