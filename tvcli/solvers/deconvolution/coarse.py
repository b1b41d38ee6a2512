"""Move a deconvolution to a grid with half the rows and columns, and its solution back."""

import numpy as np

from tvcli.solvers.base import Floats, Problem
from tvcli.solvers.deconvolution.domain import Domain


def halved(problem: Problem) -> Problem:
    """The means of blocks of 2×2 pixels. An odd last row or column is left out."""
    rows, columns = (size // 2 * 2 for size in problem.data.shape[-2:])
    corners = [np.s_[..., y:rows:2, x:columns:2] for y in (0, 1) for x in (0, 1)]
    data = np.asarray(sum(problem.data[corner] / 4 for corner in corners))
    if problem.known is None:
        return Problem(data)
    return Problem(data, np.any([problem.known[corner] for corner in corners], axis=0))


def halved_psf(psf: Floats) -> Floats:
    """The blur that equals `enlarged`, then `psf`, and then `halved`."""
    for axis in (-2, -1):
        lines = np.moveaxis(psf, axis, 0)
        centre = len(lines) // 2
        reach = centre // 2 + 1
        before = 2 * reach + 2 - centre
        lines = np.pad(lines, [(before, before + 1)] + [(0, 0)] * (psf.ndim - 1))
        taps = enumerate((1 / 8, 4 / 8, 6 / 8, 4 / 8, 1 / 8))
        thinned = sum(tap * lines[at : at + 4 * reach + 1 : 2] for at, tap in taps)
        psf = np.moveaxis(np.asarray(thinned), 0, axis)
    return np.ascontiguousarray(psf)


def enlarged(u: Floats, coarse: Domain, fine: Domain) -> Floats:
    """Interpolate linearly from one domain to the other, so that their frames coincide."""
    for axis in range(-u.ndim, 0):
        places = np.arange(fine.shape[axis]) - fine.frame[axis].start
        places = places if axis == -3 else (places - 0.5) / 2
        places = np.clip(places + coarse.frame[axis].start, 0, u.shape[axis] - 1)
        share = (places % 1).astype(u.dtype).reshape(-1, *[1] * (-1 - axis))
        below, above = (u.take(way(places).astype(int), axis) for way in (np.floor, np.ceil))
        above -= below
        above *= share
        u = np.add(below, above, out=above)
    return u
