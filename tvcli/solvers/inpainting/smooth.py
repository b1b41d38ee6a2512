"""Fill holes with a spline in tension, Δ²u − tension·Δu = 0, and find a picture's trend.

Across a narrow hole the spline continues the slopes at the rim, as a biharmonic fill does. The
tension keeps it from overshooting in a wide one. Smith and Wessel, "Gridding with continuous
curvature splines in tension" (1990).
"""

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats
from tvcli.solvers.grids import halve, pool
from tvcli.solvers.inpainting import _smooth

TENSION = 0.004
"""A slope at the rim fades within about 1/√TENSION pixels."""
CYCLES = 2
OVER_RELAXATION = 1.6
SWEEPS, MOST_SWEEPS = 8, 256
"""Each coarser grid is a quarter of the work, and gets twice as many sweeps, up to the most."""
TREND_HALVINGS = 4
"""The trend interpolates the means of squares whose side is 2 to this power."""


def fill_smoothly(u: Floats, known: NDArray[np.bool_]) -> None:
    """Turn the rough fill in the plane `u` into an approximate spline. Some pixel must be known."""
    for _ in range(CYCLES):
        _cycle(u, known, TENSION, SWEEPS)


def subtract_trend(u: Floats) -> None:
    """Take a smooth copy of itself from `u`."""
    coarse, side = u, 1 << TREND_HALVINGS
    for _ in range(TREND_HALVINGS):
        coarse = halve(coarse)
    columns = (np.arange(u.shape[1]) + 0.5) / side - 0.5
    lines = np.array([np.interp(columns, range(len(row)), row) for row in coarse], u.dtype)
    lines = np.pad(lines, [(1, 1), (0, 0)], "edge")
    shares = (np.arange(side, dtype=u.dtype)[:, None] + 0.5) / side
    for number in range(len(lines) - 1):
        top = number * side - side // 2
        band = u[max(top, 0) : top + side]
        share = shares[max(-top, 0) :][: len(band)]
        band -= lines[number] + share * (lines[number + 1] - lines[number])


def positions(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intc], NDArray[np.intc]]:
    """The rows and the columns at which `mask` is true."""
    rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])
    return rows.astype(np.intc), columns.astype(np.intc)


def _cycle(u: Floats, known: NDArray[np.bool_], tension: float, sweeps: int) -> None:
    """Relax, move the inside of the holes as the same problem on a coarser grid does, and relax."""
    rows, columns = positions(~known)
    if not rows.size:
        return
    _smooth.relax(u, rows, columns, tension, OVER_RELAXATION, sweeps // 2)
    if not (coarse_known := pool(known, np.logical_or, (0, 1))).all():
        before = halve(u)
        coarse = before.copy()
        _cycle(coarse, coarse_known, 4 * tension, min(2 * sweeps, MOST_SWEEPS))
        coarse -= before
        u[rows, columns] += coarse[rows // 2, columns // 2]
    _smooth.relax(u, rows, columns, tension, OVER_RELAXATION, sweeps)
