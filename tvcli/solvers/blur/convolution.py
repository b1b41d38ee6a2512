"""Three ways to convolve a padded plane, and the choice of the fastest."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import _kernels

FOURIER_TAPS = 200
"""A transform and its inverse take as long as this many direct multiplications."""
LINES = 144
"""Transforms run on this many lines at a time, whatever the number of threads."""


class Convolution(ABC):
    """The convolution V of `padded` with `psf`, at the pixels where the PSF lies wholly inside."""

    def __init__(self, psf: Floats, padded: Floats, team: Team) -> None:
        self.psf = psf
        self.padded = padded
        self.team = team

    @abstractmethod
    def valid(self, out: Floats) -> None:
        """Set out = V·padded."""

    @abstractmethod
    def adjoint(self, r: Floats) -> None:
        """Set padded = Vᵀr."""


def fastest(psf: Floats) -> type[Convolution]:
    """The cheapest way to apply `psf`."""
    taps = {Direct: int(np.count_nonzero(psf)), Fourier: FOURIER_TAPS}
    error = np.abs(np.multiply(*_factors(psf)) - psf).sum()
    if error < 1e-6:  # This allows for a PSF that was stored in float32.
        taps[Separable] = sum(psf.shape)
    return min(taps, key=taps.__getitem__)


class Direct(Convolution):
    """One multiplication for each entry that is not zero, which suits a thin camera shake."""

    def valid(self, out: Floats) -> None:
        self._correlate(self.padded, np.flip(self.psf), out)

    def adjoint(self, r: Floats) -> None:
        top, left = np.subtract(self.psf.shape, 1)
        self._bordered[top : top + r.shape[0], left : left + r.shape[1]] = r
        self._correlate(self._bordered, self.psf, self.padded)

    @cached_property
    def _bordered(self) -> Floats:
        return np.zeros(np.add(self.padded.shape, self.psf.shape) - 1, self.padded.dtype)

    def _correlate(self, source: Floats, taps: Floats, out: Floats) -> None:
        rows, columns = taps.nonzero()
        offsets = rows * source.shape[1] + columns
        weights = taps[rows, columns].astype(source.dtype)
        self.team.over_rows(_kernels.correlate, out.shape, source, offsets, weights, out)


class Separable(Direct):
    """For a PSF that is a column times a row: filter the columns, and then the rows."""

    def _correlate(self, source: Floats, taps: Floats, out: Floats) -> None:
        column, row = _factors(taps)
        halfway = np.empty((out.shape[0], source.shape[1]), source.dtype)
        super()._correlate(source, column, halfway)
        super()._correlate(halfway, row, out)


class Fourier(Convolution):
    """A product of spectra. The period covers the padding, so nothing wraps around."""

    def __init__(self, psf: Floats, padded: Floats, team: Team) -> None:
        super().__init__(psf, padded, team)
        self._period = [smooth_length(size) for size in padded.shape]
        self._spectrum = np.fft.rfft2(psf.astype(padded.dtype), self._period, norm="ortho")
        self._transfer = self._spectrum.T.copy()  # This makes a block of columns contiguous.
        self._transfer *= math.sqrt(math.prod(self._period))

    def valid(self, out: Floats) -> None:
        top, left = np.subtract(self.psf.shape, 1)
        self._filter(self.padded, out, top, left)

    def adjoint(self, r: Floats) -> None:
        # Correlating is convolving with both planes turned around.
        self._filter(np.flip(r), np.flip(self.padded), 0, 0)

    def _filter(self, source: Floats, out: Floats, top: int, left: int) -> None:
        """Set `out` to the convolution of `source`, from row `top` and column `left` on."""
        width = self._period[1]
        spectrum = self._spectrum

        # NumPy is several times slower if it has to pad the lines itself, or with its default
        # norm, for which it widens float32.
        def forward(rows: slice) -> None:
            lines = np.zeros((rows.stop - rows.start, width), source.dtype)
            lines[:, : source.shape[1]] = source[rows]
            np.fft.rfft(lines, norm="ortho", out=spectrum[rows])

        def multiply(columns: slice) -> None:
            transfer = self._transfer[columns]
            lines = np.fft.fft(spectrum.T[columns], norm="ortho", out=np.empty_like(transfer))
            lines *= transfer
            np.fft.ifft(lines, norm="ortho", out=spectrum.T[columns])

        def inverse(rows: slice) -> None:
            lines = np.fft.irfft(spectrum[top:][rows], width, norm="ortho")
            out[rows] = lines[:, left : left + out.shape[1]]

        spectrum[len(source) :] = 0
        self._in_blocks(forward, len(source))
        self._in_blocks(multiply, spectrum.shape[1])
        self._in_blocks(inverse, len(out))

    def _in_blocks(self, work: Callable[[slice], None], count: int) -> None:
        self.team.map(work, [slice(at, min(at + LINES, count)) for at in range(0, count, LINES)])


def _factors(psf: Floats) -> tuple[Floats, Floats]:
    """The column and the row whose product is `psf`, if it is such a product."""
    return psf.sum(axis=1, keepdims=True), psf.sum(axis=0, keepdims=True) / psf.sum()


def smooth_length(least: int) -> int:
    """Like SciPy's `next_fast_len`, without the time that importing SciPy takes."""
    return next(n for n in range(least, 2 * least + 1) if pow(30, n.bit_length(), n) == 0)
