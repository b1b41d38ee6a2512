"""Find lights that are far brighter than the sensor can record, and the glow around them."""

import math
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.restore.planes.split import Planes
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import blurred

Mask: TypeAlias = NDArray[np.bool_]

FEWEST_PAIRS = 2
"""The greatest value is the sensor's ceiling if this many pairs of neighbours have it."""
LEAST_RANGE = 30
"""In a range of fewer standard deviations of the noise, they can have it by chance."""
STEEP = 1.4
"""A rim shows glare if it is this many times as steep as any blurred scene within the range."""
GLOW = 0.1
"""The glow reaches as far as the PSF's autocorrelation is above this share of its peak."""


@dataclass(frozen=True)
class Glare:
    """A mildly overexposed area has a gentle rim. It is no glare, and can be deblurred."""

    ceiling: float
    """The least value that counts as saturated."""
    steps: tuple[float, ...]
    """For each axis, the step between neighbours that shows glare."""
    glow: Mask

    @classmethod
    def of(cls, colour: Planes, psf: Floats, sigma: float) -> Self | None:
        """None if `colour` does not saturate."""
        low, high, count = _extremes(colour)
        if count < FEWEST_PAIRS or high - low < LEAST_RANGE * sigma:
            return None
        most = (np.abs(np.diff(psf, axis=k, prepend=0, append=0)).sum() / 2 for k in (0, 1))
        steps = tuple((high - low) * float(min(STEEP * each, (1 + each) / 2)) for each in most)
        period = [2 * size - 1 for size in psf.shape]
        overlap = np.fft.irfft2(np.abs(np.fft.rfft2(psf, period)) ** 2, period)
        glow = np.fft.fftshift(overlap > GLOW * overlap.max())
        # The margin allows for rounding, where colours are mixed from luma and chroma.
        return cls(high - 1e-5 * (high - low), steps, glow)

    def find(self, colour: Floats) -> Mask:
        saturated = colour >= self.ceiling
        steep = np.zeros_like(saturated)
        for axis, step in enumerate(self.steps if saturated.any() else ()):
            steep |= np.abs(np.diff(colour, axis=axis, append=colour.take([-1], axis))) > step
        if not steep.any():
            return steep
        from scipy.ndimage import binary_dilation

        # A light is followed inwards for the PSF's width, so one glint does not take a whole sky.
        rims, reach = self._widened(steep) & saturated, max(self.glow.shape) // 2 + 1
        return self._widened(binary_dilation(rims, iterations=reach, mask=saturated))

    def _widened(self, mask: Mask) -> Mask:
        return blurred(mask.astype(np.float32), self.glow.astype(np.float32)) > 0.5


def _extremes(colour: Planes) -> tuple[float, float, int]:
    """The least and the greatest value, and how many pairs of neighbours have the greatest."""
    low, high, count = math.inf, -math.inf, 0
    for values in colour.blocks():
        low = min(low, float(np.fmin.reduce(values, axis=None)))
        if (top := float(np.fmax.reduce(values, axis=None))) >= high:
            pairs = np.count_nonzero((values[..., 1:] == top) & (values[..., :-1] == top))
            high, count = top, int(pairs) + (count if top == high else 0)
    return low, high, count
