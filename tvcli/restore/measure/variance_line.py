"""A line through the noise's variance against brightness, from the finest detail of a picture."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.noise import Noise, Sample
from tvcli.noise.detail import block_moments
from tvcli.noise.model import fit_line
from tvcli.solvers.base import Floats

FEWEST_BLOCKS = 8
BLOCK_ERROR = 0.45
"""The relative standard error of one block's variance."""
LEAST_RISE = 0.25
"""The variance of counts grows by at least this share between dark and bright parts."""


@dataclass(frozen=True)
class VarianceLine:
    """It is most precise on a blurred picture, whose finest detail is all noise."""

    slope: float
    middle: float
    variance: float
    """The variance at the value `middle`."""
    span: tuple[float, float]
    """The values of the dark and of the bright parts."""
    certainty: float
    """The slope over its standard error."""
    seen: float
    """The share of the variance that differences show. It is below 1 for correlated noise."""

    @classmethod
    def of(cls, sample: Sample, noise: Noise) -> Self | None:
        """None if the patches are too few or constant."""
        means, variances = block_moments(sample)
        if len(means) < FEWEST_BLOCKS:
            return None
        slope, middle, variance, certainty = _robust_line(means, variances)
        level = 1.0
        if noise.spectrum is not None:  # Differences see only a part of correlated noise.
            level = max(1, noise.sigma**2 / (variance + slope * (float(means.mean()) - middle)))
        dark, bright = np.quantile(means, [0.02, 0.98]).tolist()
        return cls(level * slope, middle, level * variance, (dark, bright), certainty, 1 / level)

    @property
    def rises(self) -> bool:
        return self.at(self.span[1]) - self.at(self.span[0]) > LEAST_RISE * self.variance

    def at(self, value: float) -> float:
        return self.variance + self.slope * (value - self.middle)


def _robust_line(means: Floats, variances: Floats) -> tuple[float, float, float, float]:
    """The slope of variance against mean, a point on that line, and the slope's certainty.

    Blocks with edges or texture lie far above the line, and are left out.
    """
    order = np.argsort(means)
    expected = np.empty_like(variances)
    for part in np.array_split(order, min(16, len(order) // 4)):
        expected[part] = np.median(variances[part])
    for _ in range(5):
        least = float(expected.min())
        weights = np.where(variances < 3 * expected, (least / expected) ** 2, 0)
        slope, middle, variance = fit_line(means, variances, weights)
        expected = np.maximum(variance + slope * (means - middle), variance / 4)
    error = BLOCK_ERROR * least / (math.sqrt(weights @ (means - middle) ** 2) or 1)
    return slope, middle, variance, slope / error
