"""The padded, periodic domain on which a blur is a product of spectra."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats

Spectrum: TypeAlias = NDArray[Any]

BLOCK_PIXELS = 1 << 16
"""Transforms run on blocks of about this size, whatever the number of threads."""
CORE_ENERGY = 0.95
"""The core of a PSF holds this share of its squared values."""


def margins(psf: Floats) -> list[int]:
    """How far beyond the frame, along each axis, the scene is solved for.

    In a volume this is twice the radius of the PSF's core, at most. Light from further away is
    smooth, and the margin can stand for it.
    """
    radii = [size // 2 for size in psf.shape]
    if psf.ndim < 3:
        return radii
    cores = []
    for axis, radius in zip("zyx", radii, strict=True):
        energy = np.einsum(f"zyx,zyx->{axis}", psf, psf)
        within = np.bincount(abs(np.arange(len(energy)) - radius), energy).cumsum()
        cores.append(int(np.searchsorted(within, CORE_ENERGY * within[-1])))
    return [min(radius, 2 * core + 1) for radius, core in zip(radii, cores, strict=True)]


def wrapped(psf: Floats, shape: tuple[int, ...], dtype: DTypeLike = float) -> Floats:
    """`psf` with its centre at the origin of a periodic grid, which may be the smaller one."""
    grid: Floats = np.zeros(shape, dtype)
    offsets = [(np.arange(n) - n // 2) % period for n, period in zip(psf.shape, shape, strict=True)]
    if np.greater(psf.shape, shape).any():
        np.add.at(grid, np.ix_(*offsets), psf.astype(dtype))
    else:
        grid[np.ix_(*offsets)] = psf
    return grid


def is_symmetric(psf: Floats) -> bool:
    """Whether `psf` has a real spectrum."""
    odd = all(size % 2 for size in psf.shape)
    return odd and np.abs(psf - np.flip(psf)).max() <= 1e-6 * psf.max()


class Domain:
    """A frame in the middle of a larger array of `shape`, and the Fourier transform of that."""

    def __init__(
        self,
        frame: tuple[int, ...],
        shape: tuple[int, ...],
        psf: Floats,
        dtype: DTypeLike,
        team: Team,
    ) -> None:
        self.shape, self.dtype, self.team = shape, np.dtype(dtype), team
        self.frame = tuple(
            slice((padded - size) // 2, (padded + size) // 2)
            for padded, size in zip(shape, frame, strict=True)
        )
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
        return self.team.map(work, [slice(at, at + step) for at in range(0, length, step)])

    def _transfer(self, psf: Floats) -> Spectrum:
        grid, transfer = wrapped(psf, self.shape, self.dtype), self.spectrum()
        grid *= math.sqrt(grid.size)
        self.forward(grid, transfer)
        return transfer.real.copy() if is_symmetric(psf) else transfer
