"""Fill holes with a spline in tension, Δ²u − tension·Δu = 0, and find a picture's trend.

Across a narrow hole the spline continues the slopes at the rim, as a biharmonic fill does. The
tension keeps it from overshooting in a wide one. Smith and Wessel, "Gridding with continuous
curvature splines in tension" (1990).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats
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
        coarse = _halved(coarse)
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
    before = _halved(u)
    coarse = before.copy()
    _cycle(coarse, _pooled(known, np.logical_or), 4 * tension, min(2 * sweeps, MOST_SWEEPS))
    coarse -= before
    u[rows, columns] += coarse[rows // 2, columns // 2]
    _smooth.relax(u, rows, columns, tension, OVER_RELAXATION, sweeps)


def _halved(u: Floats) -> Floats:
    means: Floats = _pooled(u, np.add) / 4
    return means


def _pooled(cells: NDArray[Any], combine: np.ufunc) -> NDArray[Any]:
    """Combine each 2×2 block. The last line of an odd side stands for both of its block."""
    for _ in range(2):
        pairs, count = cells[::2].copy(order="K"), len(cells) // 2
        combine(pairs[:count], cells[1::2], out=pairs[:count])
        combine(pairs[count:], pairs[count:], out=pairs[count:])
        cells = pairs.T
    return np.ascontiguousarray(cells)
