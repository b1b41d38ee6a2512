"""The padded, periodic domain on which a blur is a product of spectra."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.blur.convolution import smooth_length
from tvcli.solvers.blur.operator import Margin

Spectrum: TypeAlias = NDArray[Any]

BLOCK_PIXELS = 1 << 16
"""Transforms run on blocks of about this size, whatever the number of threads."""


def padded_shape(shape: tuple[int, ...], psf: tuple[int, ...], gap: int) -> tuple[int, ...]:
    """Room for the frame, for all that is blurred into it, and for `gap` more pixels."""
    return tuple(
        smooth_length(size + width - 1 + gap) if size > 1 else 1
        for size, width in zip(shape, psf, strict=True)
    )


class Domain:
    """A frame of `shape` in the middle of a larger array, and the Fourier transform of that."""

    def __init__(
        self, shape: tuple[int, ...], psf: Floats, gap: int, dtype: DTypeLike, team: Team
    ) -> None:
        self.shape = padded_shape(shape, psf.shape, gap)
        self.dtype = np.dtype(dtype)
        self.frame = tuple(
            slice((padded - size) // 2, (padded + size) // 2)
            for padded, size in zip(self.shape, shape, strict=True)
        )
        self._margins = [
            Margin(size, part.start, padded - part.stop)
            for size, part, padded in zip(shape, self.frame, self.shape, strict=True)
        ]
        self._team = team
        self.transfer = self._transfer(psf)
        """The spectrum of the blur, which is 1 at frequency zero, and real if it can be."""

    def array(self, value: float = 0) -> Floats:
        return np.full(self.shape, value, self.dtype)

    def spectrum(self) -> Spectrum:
        """An array to hold a transform."""
        shape = (*self.shape[:-1], self.shape[-1] // 2 + 1)
        return np.empty(shape, np.result_type(self.dtype, np.complex64))

    def frequencies(self) -> tuple[Floats, ...]:
        """The frequencies of a spectrum along each axis, in cycles a pixel, ready to broadcast."""
        full = map(np.fft.fftfreq, self.shape[:-1])
        return np.ix_(*full, np.fft.rfftfreq(self.shape[-1]))

    def extend(self, array: Floats) -> None:
        """Fill the padding by fading from each edge of the frame to the opposite edge."""
        for axis, part in enumerate(self.frame):
            lines = np.moveaxis(array, axis, 0)
            outside = [*range(part.stop, len(lines)), *range(part.start)]
            for position, line in enumerate(outside, 1):
                share = (1 - math.cos(math.pi * position / (len(outside) + 1))) / 2
                lines[line] = (1 - share) * lines[part.stop - 1] + share * lines[part.start]

    def clear_padding(self, array: Floats) -> None:
        for axis, part in enumerate(self.frame):
            lines = np.moveaxis(array, axis, 0)
            lines[: part.start] = lines[part.stop :] = 0

    def mirror(self, array: Floats) -> None:
        """Fill the padding with mirror images of the frame."""
        for axis, margin in enumerate(self._margins):
            margin.mirror(np.moveaxis(array, axis, 0))

    def fold(self, array: Floats) -> None:
        """The adjoint of `mirror`: add the padding onto the frame."""
        for axis, margin in enumerate(self._margins):
            margin.fold(np.moveaxis(array, axis, 0))

    # NumPy's default norm widens float32, which is several times slower than "ortho".

    def forward(self, array: Floats, out: Spectrum) -> None:
        def rows(part: slice) -> None:
            np.fft.rfft(array[part], norm="ortho", out=out[part])
            if array.ndim == 3:
                np.fft.fft(out[part], axis=1, norm="ortho", out=out[part])

        def columns(part: slice) -> None:
            np.fft.fft(out[:, part], axis=0, norm="ortho", out=out[:, part])

        self.in_blocks(rows, out)
        self.in_blocks(columns, out, axis=1)

    def inverse(self, spectrum: Spectrum, out: NDArray[Any]) -> None:
        """Undo `forward`. This overwrites `spectrum`."""

        def columns(part: slice) -> None:
            np.fft.ifft(spectrum[:, part], axis=0, norm="ortho", out=spectrum[:, part])

        def rows(part: slice) -> None:
            if out.ndim == 3:
                np.fft.ifft(spectrum[part], axis=1, norm="ortho", out=spectrum[part])
            np.fft.irfft(spectrum[part], out.shape[-1], norm="ortho", out=out[part])

        self.in_blocks(columns, spectrum, axis=1)
        self.in_blocks(rows, spectrum)

    def blur(self, array: Floats, out: Floats, scratch: Spectrum, adjoint: bool = False) -> None:
        """Set `out`, which may be `array` itself, to K·array or Kᵀ·array."""

        def multiply(part: slice) -> None:
            scratch[part] *= self.transfer[part].conj() if adjoint else self.transfer[part]

        self.forward(array, scratch)
        self.in_blocks(multiply, scratch)
        self.inverse(scratch, out)

    def in_blocks(self, work: Callable[[slice], Any], array: Spectrum, axis: int = 0) -> list[Any]:
        """Call `work` on slices that together cover one axis of `array`."""
        length = array.shape[axis]
        step = BLOCK_PIXELS * length // array.size
        # NumPy transforms several lines at once, so a block of a plane must hold enough of them.
        step = max(1, step) if array.ndim == 3 else 16 * max(1, step // 16)
        return self._team.map(work, [slice(at, at + step) for at in range(0, length, step)])

    def _transfer(self, psf: Floats) -> Spectrum:
        wrapped, transfer = self.array(), self.spectrum()
        offsets = (np.arange(size) - size // 2 for size in psf.shape)
        wrapped[np.ix_(*offsets)] = psf * math.sqrt(wrapped.size)
        self.forward(wrapped, transfer)
        symmetric = all(size % 2 for size in psf.shape) and np.allclose(psf, np.flip(psf), 1e-6, 0)
        return transfer.real.copy() if symmetric else transfer
