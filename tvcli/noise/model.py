"""Noise as a spectrum, times a level that depends on brightness."""

import math
import random
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tvcli.noise.blocks import FREQUENCIES
from tvcli.solvers.base import Floats

WAVES = (np.arange(32) + 0.5) / 32
"""Frequencies along one axis, for sums over the whole spectrum."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of one channel."""

    sigma: float
    """The standard deviation over the whole sample, in the file's values."""
    curve: tuple[Floats, Floats] | None = None
    """Rising brightnesses, and the variance at each over sigma². None where it is uniform."""
    spectrum: Floats | None = None
    """The power in each band, with a mean of 1 over all frequencies. None for white noise."""
    doubtful: bool = False
    """Whether it may well be texture, in which case `sigma` was held to a harmless level."""

    def with_sigma(self, sigma: float) -> Self:
        """This kind of noise at a given level; plain noise if the level is nowhere near ours."""
        if self.sigma / 2 <= sigma <= self.sigma * 2:
            return replace(self, sigma=sigma, doubtful=False)
        return type(self)(sigma)

    @property
    def correlation(self) -> float:
        """Between the noise of neighbouring pixels."""
        if self.spectrum is None:
            return 0.0
        power = _power(self.spectrum, np.hypot.outer(WAVES, WAVES))
        return float((power * np.cos(np.pi * WAVES)).sum() / power.sum())

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest standard deviation that was measured at any brightness."""
        if self.curve is None:
            return self.sigma, self.sigma
        measured = np.sqrt(self.curve[1][:-1])  # the last point only carries on the trend
        return self.sigma * float(measured.min()), self.sigma * float(measured.max())

    def power(self, fy: Floats, fx: Floats) -> Floats:
        """The power spectrum, with a mean of 1. The highest frequency along an axis is 1."""
        radius = np.hypot(fy, fx)
        return np.ones_like(radius) if self.spectrum is None else _power(self.spectrum, radius)

    def variance(self, values: Floats) -> Floats:
        """The variance at pixels that hold `values`, over sigma²."""
        return np.ones_like(values) if self.curve is None else np.interp(values, *self.curve)

    def draw(self, shape: tuple[int, ...]) -> Floats:
        """Noise of this spectrum and of unit variance, the same on every call."""
        size = math.prod(shape)
        # Signs give a risk estimate the least variance, and numpy.random is slow to import.
        bits = np.unpackbits(np.frombuffer(random.Random(0).randbytes(size // 8 + 1), np.uint8))
        white: Floats = (2 * bits[:size].astype(np.float32) - 1).reshape(shape)
        if self.spectrum is None:
            return white
        radius = 2 * np.hypot.outer(np.fft.fftfreq(shape[-2]), np.fft.rfftfreq(shape[-1]))
        gain = np.sqrt(_power(self.spectrum, radius), dtype=np.float32)
        coloured: Floats = np.fft.irfft2(np.fft.rfft2(white) * gain, shape[-2:])
        return coloured


def mean_power(spectrum: Floats) -> float:
    """The variance of noise that has this power in each band."""
    return float(_power(spectrum, np.hypot.outer(WAVES, WAVES)).mean())


def _power(spectrum: Floats, radius: Floats) -> Floats:
    """The power at any frequency. Below the lowest band, the last step of growth is repeated."""
    logs = np.log(spectrum)
    lowest = logs[0] + max(0, logs[0] - logs[1])
    power: Floats = np.exp(np.interp(radius, [FREQUENCIES[0] / 3, *FREQUENCIES], [lowest, *logs]))
    return power
