"""Noise as a level, times a spectrum, times a curve of brightness."""

import math
import random
from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.noise.blocks import BANDS, EDGES, SIDE
from tvcli.solvers.base import Floats

FREQUENCIES = (EDGES[:-1] + EDGES[1:] - 1) / (2 * SIDE)
"""The middle of each band, where 1 is the highest frequency along an axis."""
WAVES = (np.arange(64) + 0.5) / 64
"""Frequencies along one axis, for sums over the whole spectrum."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of one channel."""

    sigma: float
    """The standard deviation over the whole sample, in the file's values."""
    curve: tuple[Floats, Floats] | None = None
    """Rising brightnesses, and the variance at each over sigma². None where it is uniform."""
    spectrum: Floats | None = None
    """The power at each pair of `FREQUENCIES`, along Y and along X. None for white noise."""
    doubtful: bool = False
    """Whether `sigma` is likely to be far from the truth, as where noise and texture look alike."""
    certain: bool = False
    """Whether `sigma` was measured in plain areas, more exactly than the network can tell it."""
    given: bool = False
    """Whether the network is to believe `sigma` whatever it sees, as when the user gave it."""
    is_speckle: bool = False
    """Whether the level is in proportion to the brightness."""

    def with_sigma(self, sigma: float) -> Self:
        """This kind of noise at another level.

        The measured spectrum and curve hold within a factor of two. Further off they are more
        likely the picture's, so white and uniform noise makes up a growing share.
        """
        if not (sigma and self.sigma):
            return type(self)(sigma)
        share = min(1, 2 * sigma / self.sigma, 2 * self.sigma / sigma) ** 2
        curve = self.curve and (self.curve[0], share * self.curve[1] + 1 - share)
        spectrum = None if self.spectrum is None else share * self.spectrum + 1 - share
        return type(self)(sigma, curve, spectrum)

    @property
    def correlation(self) -> float:
        """The correlation between neighbouring pixels, averaged over rows and columns."""
        if self.spectrum is None:
            return 0.0
        power, cosines = self.power(WAVES[:, None], WAVES), np.cos(np.pi * WAVES)
        return float((power * np.add.outer(cosines, cosines)).mean() / 2)

    @property
    def measured_curve(self) -> tuple[Floats, Floats]:
        """`curve` without its two ends, which only carry on its trend."""
        values, variances = self.curve or (np.zeros(3), np.ones(3))
        return values[1:-1], variances[1:-1]

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest standard deviation that was measured at any brightness."""
        measured = np.sqrt(self.measured_curve[1])
        return self.sigma * float(measured.min()), self.sigma * float(measured.max())

    def power(self, fy: Floats, fx: Floats) -> Floats:
        """The power spectrum, with a mean of 1. The highest frequency along an axis is 1."""
        if self.spectrum is None:
            return np.ones(np.broadcast_shapes(np.shape(fy), np.shape(fx)))
        logs, waves = np.log(self.spectrum), _interpolation(WAVES)
        mean = np.exp(waves @ logs @ waves.T).mean()
        return np.asarray(np.exp(np.vecdot(_interpolation(fy) @ logs, _interpolation(fx))) / mean)

    def variance(self, values: Floats) -> Floats:
        """The variance at pixels that hold `values`, over sigma²."""
        return np.ones_like(values) if self.curve is None else np.interp(values, *self.curve)

    def photons(self) -> tuple[float, float] | None:
        """The gain and the offset for which the variance is gain·(value − offset).

        Read noise shows as a lower offset. The result is None unless the variance clearly rises.
        """
        if self.curve is None:
            return None
        values, variances = self.measured_curve
        slope, middle, mean = trend((values - values[0]) / self.sigma, variances)
        if slope * (values[-1] - values[0]) / self.sigma < 0.2 * mean:
            return None
        return self.sigma * slope, float(values[0] + self.sigma * (middle - mean / slope))

    def draw(self, shape: tuple[int, ...]) -> Floats:
        """Noise of this spectrum and of unit variance, the same on every call."""
        size = math.prod(shape)
        # Signs give a risk estimate the least variance, and numpy.random is slow to import.
        bits = np.unpackbits(np.frombuffer(random.Random(0).randbytes(size // 8 + 1), np.uint8))
        white: Floats = (2 * bits[:size].astype(np.float32) - 1).reshape(shape)
        if self.spectrum is None:
            return white
        fy, fx = 2 * np.fft.fftfreq(shape[-2]), 2 * np.fft.rfftfreq(shape[-1])
        gain = np.sqrt(self.power(fy[:, None], fx), dtype=np.float32)
        coloured: Floats = np.fft.irfft2(np.fft.rfft2(white) * gain, shape[-2:])
        return coloured


def trend(values: Floats, variances: Floats) -> tuple[float, float, float]:
    """The line through variances of the same relative precision. `values` are in units of sigma.

    Values that differ by much less than the noise say nothing about a slope.
    """
    return fit_line(values, variances, variances**-2, ridge=1e-3)


def fit_line(x: Floats, y: Floats, weights: Floats, ridge: float = 0) -> tuple[float, float, float]:
    """The slope of least squares, and the point of the means. `ridge` adds to the variance of x."""
    weights = weights / weights.sum()
    middle, mean = float(weights @ x), float(weights @ y)
    spread = x - middle
    return float(weights @ (spread * y) / (weights @ spread**2 + ridge or 1)), middle, mean


def _interpolation(frequencies: Floats) -> Floats:
    """The weight of each band at each frequency, along a new last axis."""
    position = np.interp(np.abs(frequencies), FREQUENCIES, np.arange(BANDS))
    return np.asarray(np.maximum(1 - np.abs(np.subtract.outer(position, np.arange(BANDS))), 0))
