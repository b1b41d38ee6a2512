"""The blur of a stack by a PSF of any depth, with no padding along Z but a thin margin.

Each slice is transformed alone, and the spectra are convolved directly along Z. That costs less
than a transform along Z, and skips the slices and the rows that are not observed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats
from tvcli.solvers.deconvolution import _slices
from tvcli.solvers.deconvolution._slices import FREQUENCIES
from tvcli.solvers.deconvolution.domain import Domain, Spectrum, is_symmetric, wrapped


class SliceDomain(Domain):
    """A domain that is periodic along Y and X, and dark beyond its first and last slice."""

    def spectrum(self) -> Spectrum:
        """A row for each slice, which is filled up to a whole number of the kernel's blocks."""
        depth, rows, columns = self.shape
        blocks = -(-rows * (columns // 2 + 1) // FREQUENCIES)
        return np.zeros((depth, blocks * FREQUENCIES), np.result_type(self.dtype, np.complex64))

    def blur(
        self, array: Floats, out: NDArray[Any], scratch: Spectrum, adjoint: bool = False
    ) -> None:
        """K sets only the frame of `out`, and Kᵀ reads only that frame's slices and rows."""
        spectra, values = self._as_slices(scratch), scratch.view(self.dtype)
        whole = slice(0, self.shape[0]), slice(0, self.shape[1])
        read, written = (self.frame[:2], whole) if adjoint else (whole, self.frame[:2])

        def forward(part: slice) -> None:
            source, target, rows = array[read[0]][part], spectra[read[0]][part], read[1]
            target[:, : rows.start] = target[:, rows.stop :] = 0
            np.fft.rfft(source[:, rows], norm="ortho", out=target[:, rows])
            np.fft.fft(target, axis=1, norm="ortho", out=target)

        def convolve(start: int, stop: int) -> None:
            copies = np.empty((2, len(values), 2 * FREQUENCIES), self.dtype)
            margin = self.frame[0].start
            _slices.convolve(values, self.transfer, copies, adjoint, margin, start, stop)

        def inverse(part: slice) -> None:
            source, target, rows = spectra[written[0]][part], out[written[0]][part], written[1]
            np.fft.ifft(source, axis=1, norm="ortho", out=source)
            np.fft.irfft(source[:, rows], self.shape[2], norm="ortho", out=target[:, rows])

        self.in_blocks(forward, spectra[read[0]])
        self.team.over_rows(convolve, (len(self.transfer), 2 * FREQUENCIES * len(values)))
        self.in_blocks(inverse, spectra[written[0]])

    def clear_padding(self, array: Floats) -> None:
        rows, columns = array[self.frame[:2]], self.frame[2]
        rows[..., : columns.start] = rows[..., columns.stop :] = 0

    def _as_slices(self, spectrum: Spectrum) -> Spectrum:
        _, rows, columns = self.shape
        return spectrum[:, : rows * (columns // 2 + 1)].reshape(len(spectrum), rows, -1)

    def _transfer(self, psf: Floats) -> Spectrum:
        """The spectrum of each of the PSF's slices, in the order that the kernel reads."""
        row = np.zeros_like(self.spectrum()[:1])
        parts = [row.real] if all(map(is_symmetric, psf)) else [row.real, row.imag]
        blocks = row.size // FREQUENCIES
        taps = np.zeros((blocks, len(parts), len(psf) | 1, FREQUENCIES), self.dtype)
        for depth, plane in enumerate(psf):
            scaled = wrapped(plane, self.shape[1:], self.dtype) * np.prod(self.shape[1:]) ** 0.5
            self._as_slices(row)[0] = np.fft.rfft2(scaled.astype(self.dtype), norm="ortho")
            for number, part in enumerate(parts):
                taps[:, number, depth] = part.reshape(-1, FREQUENCIES)
        return taps
