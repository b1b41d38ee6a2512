"""The point spread function (PSF) that one of the options for a blur describes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tvcli.errors import OptionError, TvcliError, message
from tvcli.options import checks
from tvcli.options.checks import Numbers
from tvcli.picture.samples import real_array
from tvcli.restore.blur import beads
from tvcli.solvers.base import Floats
from tvcli.solvers.blur.operator import centred

TRUNCATE = 4
"""The standard deviations at which a Gaussian is cut off, as in SciPy and scikit-image."""
SUBSAMPLES = 16
"""The points along each side of a pixel at which a disc or a line is drawn."""


class Psf(ABC):
    """A valid blur, which may still be too large for a given image."""

    notices: tuple[str, ...] = ()
    """What was changed in the user's PSF."""

    @abstractmethod
    def kernel(self, shape: tuple[int, ...], spacing: Sequence[float] | None = None) -> Floats:
        """The array for data of `shape`, with as many dimensions. It sums to 1.

        `spacing` is the size of a voxel along each axis, where the data is a volume.
        """


def point_spread(
    blur: Numbers | None = None,
    heat: float | None = None,
    psf: object = None,
    disc: float | None = None,
    motion: Numbers | None = None,
) -> Psf | None:
    """The blur that one of the checked options describes, or None if there is none."""
    if psf is not None:
        return Measured.of(psf)
    if motion is not None:
        length, *angle = checks.floats(motion)
        return Motion(length, *angle) if length else None
    if blur is not None:
        deviations = checks.floats(blur)
        return Gaussian(deviations) if any(deviations) else None
    return Disc(float(disc)) if disc else Gaussian(math.sqrt(2 * heat)) if heat else None


@dataclass(frozen=True)
class Gaussian(Psf):
    deviation: float | tuple[float, ...]
    """In pixels along each axis. One value is along X, and makes the blur round in space."""

    def kernel(self, shape: tuple[int, ...], spacing: Sequence[float] | None = None) -> Floats:
        deviations = np.ravel(self.deviation)
        if len(deviations) == 1:
            sides = np.array(spacing or (1,) * len(shape))
            deviations = deviations * sides[-1] / sides
        if len(deviations) != len(shape):
            raise OptionError(
                "blur", message("takes one value, two for Y and X, or three with {volume}")
            )
        # Only the tails may overhang the image.
        if 2 * deviations.max() > max(shape):
            raise _too_large(f"a standard deviation of {deviations.max():g}", shape)
        bells = map(_bell, deviations * np.greater(shape, 1))
        return reduce(np.multiply.outer, bells)


@dataclass(frozen=True)
class Disc(Psf):
    """A lens that is out of focus. Each pixel gets the share of the disc that lies on it."""

    radius: float

    def kernel(self, shape: tuple[int, ...], spacing: Sequence[float] | None = None) -> Floats:
        if 2 * self.radius > max(shape[-2:]):
            raise _too_large(f"a radius of {self.radius:g}", shape)
        reach = math.ceil(self.radius - 0.5)
        pixels = np.arange(-reach, reach + 1)
        disc = np.zeros((len(pixels), len(pixels)))
        for offset in np.linspace(-0.5, 0.5, 2 * SUBSAMPLES + 3)[1::2]:
            half = np.sqrt(np.maximum(self.radius**2 - (pixels + offset) ** 2, 0))[:, None]
            disc += np.clip(pixels + 0.5, -half, half) - np.clip(pixels - 0.5, -half, half)
        return _in_plane(disc + disc.T, shape)


@dataclass(frozen=True)
class Motion(Psf):
    """A steady, straight movement. The angle is in degrees, anticlockwise from the right."""

    length: float
    angle: float = 0.0

    def kernel(self, shape: tuple[int, ...], spacing: Sequence[float] | None = None) -> Floats:
        if self.length > max(shape[-2:]):
            raise _too_large(f"a length of {self.length:g}", shape)
        reach = math.ceil(self.length / 2)
        count = SUBSAMPLES * 2 * math.ceil(self.length)
        along = ((np.arange(count) + 0.5) / count - 0.5) * self.length
        angle = math.radians(self.angle)
        # Each point of the path gives its light to the pixel that it lies on.
        rows, columns = np.rint(np.outer([-math.sin(angle), math.cos(angle)], along)).astype(int)
        line = np.zeros((2 * reach + 1, 2 * reach + 1))
        np.add.at(line, (rows + reach, columns + reach), 1)
        return _in_plane(line, shape)


@dataclass(frozen=True, eq=False)
class Measured(Psf):
    """An array that the user gave."""

    values: Floats
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, psf: object, *, volume: bool = False, negative: bool = True) -> "Measured":
        """Check `psf` and remove any pedestal. Unless `negative`, only noise may be below zero."""
        values = real_array("psf", psf)
        if values.ndim > 2:
            values = values.squeeze()
        if volume and values.ndim != 3:
            raise OptionError("psf", f"has shape {values.shape}; a volume needs a stack for a PSF")
        if not volume and values.ndim > 2:
            raise OptionError("psf", f"has shape {values.shape}; give a single grey plane")
        values = np.atleast_2d(values).astype(np.float64)
        if not np.isfinite(values).all():
            raise OptionError("psf", "holds NaN or infinity; replace those values with 0")
        values /= (unit := np.abs(values).max() or 1)
        if abs(values.sum()) <= 1e-6 * np.abs(values).sum():
            raise OptionError("psf", "sums to zero, so it is not a blur; give the image of a point")

        notices = []
        background = beads.Background.of(values)
        if not negative and background.is_undercut(values):
            raise OptionError("psf", "has negative values; give the image of a bright point")
        if background.level:
            notices.append(
                f"removed a flat background of {background.level * unit:.4g} from the PSF"
            )
        measured = bool(background.level) or (not negative and values.min() < 0)
        if measured:
            values = background.removed_from(values)
        if volume:
            values, shift = beads.recentred(values, finely=measured)
            if np.abs(shift).max() >= 0.5:
                moves = ", ".join(f"{round(move, 1) + 0:g}" for move in shift)
                notices.append(f"centred the PSF by moving it {moves} voxels along Z, Y and X")
        if measured or volume:
            values = centred(values)
        return cls(values / values.sum(), tuple(notices))

    def kernel(self, shape: tuple[int, ...], spacing: Sequence[float] | None = None) -> Floats:
        # A signal is one row, whichever way its PSF was stored.
        turned = len(shape) == 2 and shape[0] == 1 == self.values.shape[1]
        values = self.values.T if turned else self.values
        if len(shape) == 3:
            return _within_reach(values, shape)
        # Centring may have made the PSF odd.
        if np.greater(values.shape, np.add(shape, bool(self.notices))).any():
            raise TvcliError(
                f"the PSF ({_size(values.shape)}) is larger than the image ({_size(shape)}); "
                "crop the PSF around its centre"
            )
        return values


def focal_plane(psf: Floats) -> Floats:
    """The sharpest slice of a volume's PSF, scaled to sum to 1. A plane's PSF is its own."""
    if psf.ndim == 2:
        return psf
    plane = psf[psf.max(axis=(1, 2)).argmax()]
    return np.asarray(plane / plane.sum())


def _within_reach(psf: Floats, shape: tuple[int, ...]) -> Floats:
    """The part of a centred `psf` that links two voxels of a volume. It sums to 1."""
    excess = np.maximum(np.array(psf.shape) // 2 - shape + 1, 0)
    part = psf[tuple(map(slice, excess, psf.shape - excess))]
    return part / part.sum() if excess.any() else psf


def _bell(deviation: float) -> Floats:
    radius = int(TRUNCATE * deviation + 0.5)
    bell: Floats = np.exp(-0.5 * (np.arange(-radius, radius + 1) / (deviation or 1)) ** 2)
    bell /= bell.sum()
    return bell


def _in_plane(drawing: Floats, shape: tuple[int, ...]) -> Floats:
    """A drawn blur as a kernel. It acts within each slice, and on a signal by its projection."""
    flat = tuple(axis for axis, size in enumerate(shape[-2:]) if size == 1)
    kernel = centred(drawing).sum(axis=flat, keepdims=True) / drawing.sum()
    return np.reshape(kernel, (1,) * (len(shape) - 2) + kernel.shape)


def _too_large(measure: str, shape: tuple[int, ...]) -> TvcliError:
    return TvcliError(
        f"a blur with {measure} pixels is larger than the image ({_size(shape)}); "
        "give a smaller blur"
    )


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, reversed(shape)))
