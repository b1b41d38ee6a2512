"""Small operations on float32 pictures, which have any colours on their first axis."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image
from scipy import fft, ndimage

from tvcli.restore.planes.split import OPPONENT

Picture: TypeAlias = NDArray[Any]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def normal(rng: Generator, shape: tuple[int, ...]) -> Picture:
    return rng.standard_normal(shape, np.float32)


def blur(picture: Picture, sigma: float | tuple[float, float]) -> Picture:
    blurred: Picture = ndimage.gaussian_filter(picture, sigma, axes=(-2, -1), truncate=3)
    return blurred


def radius(size: int) -> Picture:
    """The frequency of each coefficient of `rfft2`, where 1 is the highest along an axis."""
    return 2 * np.hypot.outer(fft.fftfreq(size), fft.rfftfreq(size)).astype(np.float32)


def filtered(picture: Picture, gain: Picture) -> Picture:
    """Multiply the spectrum by `gain`, which is laid out as `radius` is."""
    result: Picture = fft.irfft2(fft.rfft2(picture) * gain, picture.shape[-2:])
    return result


def field(rng: Generator, size: int, slope: float) -> Picture:
    """A Gaussian field of unit variance, whose power falls as the frequency to `slope`."""
    values = filtered(normal(rng, (size, size)), (radius(size) + 4 / size) ** (-slope / 2))
    return np.asarray(values / values.std(), np.float32)


def resized(picture: Picture, size: int, method: Image.Resampling) -> Picture:
    return np.array([Image.fromarray(plane).resize((size, size), method) for plane in picture])


def opponent(picture: Picture) -> Picture:
    """The channels that tvcli solves: grey, or luma and two chromas."""
    return np.ascontiguousarray(mixed(OPPONENT, picture) if len(picture) == 3 else picture)


def mixed(matrix: NDArray[Any], picture: Picture) -> Picture:
    """Apply a matrix to the colours of each pixel."""
    return np.tensordot(matrix.astype(np.float32), picture, 1)
