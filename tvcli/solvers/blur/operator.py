"""The blur K: mirror the image beyond its edges, then convolve."""

import numpy as np
from numpy.typing import DTypeLike

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.blur.convolution import fastest


class Blur:
    """K and Kᵀ on planes of one shape. It owns buffers, so it serves one solve at a time.

    The centre of the 2-D `psf` is at `size // 2` along each axis, and K is what
    `scipy.ndimage.convolve(mode="reflect")` computes.
    """

    def __init__(self, psf: Floats, shape: tuple[int, ...], dtype: DTypeLike, team: Team) -> None:
        psf = centred(psf)
        self._symmetric = all(np.array_equal(psf, np.flip(psf, axis)) for axis in (0, 1))
        self._margins = [
            Margin(n, size // 2, size // 2) for n, size in zip(shape, psf.shape, strict=True)
        ]
        self._inside = tuple(margin.inside for margin in self._margins)
        self._padded: Floats = np.empty(np.add(shape, psf.shape) - 1, dtype)
        self._convolution = fastest(psf)(psf, self._padded, team)

    def apply(self, u: Floats, out: Floats) -> None:
        """Set `out`, which may be `u` itself, to Ku."""
        rows, columns = self._margins
        self._padded[self._inside] = u
        columns.mirror(self._padded[rows.inside].T)
        rows.mirror(self._padded)
        self._convolution.valid(out)

    def adjoint(self, r: Floats, out: Floats) -> None:
        """Set `out`, which may be `r` itself, to Kᵀr."""
        if self._symmetric:
            self.apply(r, out)
            return
        rows, columns = self._margins
        self._convolution.adjoint(r)
        rows.fold(self._padded)
        columns.fold(self._padded[rows.inside].T)
        out[...] = self._padded[self._inside]

    def bound(self, out: Floats) -> None:
        """Set `out` to the diagonal of a matrix that is about as large as KᵀK, and no smaller.

        It is 1, except where a lopsided PSF sees a pixel twice through the mirror, or where a PSF
        with negative lobes amplifies some frequency.
        """
        out[...] = 1
        self.adjoint(out, out)
        np.maximum(out, 1, out=out)
        psf = self._convolution.psf
        if psf.min() < 0:
            out *= np.abs(np.fft.rfft2(psf, [2 * size for size in psf.shape])).max() ** 2


def blurred(plane: Floats, psf: Floats) -> Floats:
    """A new array: the finite 2-D `plane` blurred by `psf`."""
    out: Floats = np.empty(plane.shape, np.result_type(plane, np.float32))
    Blur(psf, out.shape, out.dtype, Team()).apply(plane, out)
    return out


def centred(psf: Floats) -> Floats:
    """The same blur in the smallest array that has its centre in the middle."""
    centre = np.array(psf.shape) // 2
    radii = np.abs(np.argwhere(psf) - centre).max(axis=0)
    odd = np.pad(psf, [(0, 1 - size % 2) for size in psf.shape])
    return odd[tuple(map(slice, centre - radii, centre + radii + 1))]


class Margin:
    """The lines that pad one axis of an array, and the lines inside of which they are copies."""

    def __init__(self, size: int, before: int, after: int) -> None:
        self.inside = slice(before, before + size)
        self._outside = np.r_[:before, before + size : before + size + after]
        mirrored = np.pad(np.arange(size) + before, (before, after), mode="symmetric")
        self._sources = mirrored[self._outside]

    def mirror(self, lines: Floats) -> None:
        lines[self._outside] = lines[self._sources]

    def fold(self, lines: Floats) -> None:
        """The adjoint of `mirror`. A line may be mirrored more than once."""
        for outside, source in zip(self._outside, self._sources, strict=True):
            lines[source] += lines[outside]
