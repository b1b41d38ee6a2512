"""Fill holes with a spline in tension: Δ²u − tension·Δu = 0.

Across a few pixels the spline continues the slopes at the rim, as a biharmonic fill does. The
tension keeps it from overshooting in a wide hole. Smith and Wessel, "Gridding with continuous
curvature splines in tension" (1990).
"""

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats
from tvcli.solvers.inpainting import _smooth

TENSION = 0.1
OVER_RELAXATION = 1.6
SWEEPS = 12
"""On the finest grid. Each coarser one is a quarter of the work, and gets twice as many."""


def fill_smoothly(
    u: Floats, known: NDArray[np.bool_], tension: float = TENSION, sweeps: int = SWEEPS
) -> None:
    """Fill the plane `u` in place, from coarse to fine. At least one pixel must be known."""
    rows, columns = positions(~known)
    if not rows.size:
        return
    u[rows, columns] = 0
    counts = _block_sums(known.view(np.uint8))
    coarse = _block_sums(u) / np.maximum(counts, 1)
    fill_smoothly(coarse, counts > 0, 4 * tension, 2 * sweeps if u.size > 64 else sweeps)
    u[rows, columns] = coarse[rows // 2, columns // 2]
    _smooth.relax(u, rows, columns, tension, OVER_RELAXATION, sweeps)


def positions(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intc], NDArray[np.intc]]:
    """The rows and the columns at which `mask` is true."""
    rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])
    return rows.astype(np.intc), columns.astype(np.intc)


def _block_sums(cells: NDArray[np.generic]) -> Floats:
    """The sum of each 2×2 block, or of what the edge leaves of it."""
    for _ in range(2):
        sums = cells[::2].copy(order="K")
        sums[: len(cells) // 2] += cells[1::2]
        cells = sums.T
    return np.ascontiguousarray(cells)
