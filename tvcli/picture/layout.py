"""What the axes and the values of an array mean."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Pixels(Protocol):
    """An array in memory or on disk, indexed by a tuple of integers and plain slices."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __getitem__(self, key: Any, /) -> NDArray[Any]: ...
    def __setitem__(self, key: Any, value: Any, /) -> None: ...


class LazyArray:
    """The base of `Pixels` that are fetched a window at a time. It is read-only by default."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        raise NotImplementedError

    def __setitem__(self, key: Any, value: Any, /) -> None:
        raise ValueError("these pixels are read-only")


@dataclass(frozen=True)
class JpegTables:
    """How a JPEG was compressed, which tells how much of its noise the encoder removed."""

    quantisation: tuple[tuple[int, ...], ...]
    """For each component (Y, Cb, Cr), the 64 steps of an 8×8 block, row by row."""
    subsampling: tuple[int, int] = (1, 1)
    """How many pixels share one chroma sample, along Y and along X."""


@dataclass(frozen=True)
class Optics:
    """What a file says about the microscope. None stands for what it does not say."""

    numerical_aperture: float | None = None
    refractive_index: float | None = None
    """The index of the immersion medium."""
    wavelengths: tuple[float | None, ...] = ()
    """The emission wavelength of each channel, in nanometres."""
    confocal: bool | None = None


@dataclass(frozen=True)
class Layout:
    """The meaning of an array.

    `axes` has a letter for each axis. Y and X span a plane, and a signal has X alone. S holds the
    samples of a pixel and C holds channels that are never mixed. Z is depth. Any other letter
    stacks planes that share their parameters.
    """

    axes: str
    rgb: bool = False
    """Whether the first three samples are red, green and blue."""
    alpha: int | None = None
    """The sample that is opacity. It passes through, and hides the pixels where it is zero."""
    premultiplied: bool = False
    nodata: float | None = None
    """A value that marks a missing pixel, as NaN and infinity always do."""
    maximum: float | None = None
    """The top of the scale where that is not the type's own, as in a 12-bit file."""
    spacing: tuple[float, float, float] | None = None
    """The size of a voxel along Z, Y and X."""
    unit: float | None = None
    """The unit of `spacing` in micrometres, where the file names one."""
    optics: Optics | None = None
    jpeg: JpegTables | None = None
