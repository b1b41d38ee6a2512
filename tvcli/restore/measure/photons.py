"""Photon counts: their calibration, and Anscombe's transform, which makes their noise uniform."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tvcli.noise import Sample
from tvcli.options import checks
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.transform import Transform
from tvcli.restore.measure.variance_line import VarianceLine
from tvcli.solvers.base import Floats

DARK = 2 * math.sqrt(3 / 8)
"""The transform of no photons."""
DARK_SLOPE = 2 * math.sqrt(1 + 3 / 8) - DARK
"""The step to one photon. The transform goes on below zero at this slope, for read noise."""


@dataclass(frozen=True)
class Calibration(Transform):
    """A value is `offset` plus `gain` times a count, so its variance is gain·(value − offset)."""

    gain: float
    offset: float

    @classmethod
    def of(cls, channel: Channel, gain: float | None, offset: float | None) -> Self | None:
        """What is not given is measured in a grey or luma channel. None if that cannot be done."""
        checks.squarable(channel.sigma or 1)
        if gain is not None and offset is not None:
            return cls(gain, offset)
        if not (channel.sigma and channel.sample.patches.size):
            return None
        # Counts show in a single colour, and green has the most.
        planes, patches = channel.planes, channel.sample.patches
        if len(planes.mix) > 1:
            patches = Sample.of(replace(planes, mix={1: 1.0})).patches
        if not (line := _variance_line(patches.astype(np.float64), channel)):
            return None
        slope, middle, variance, rises = line
        if gain is not None:
            return cls(gain, middle - variance / gain)
        if offset is not None:
            return cls(variance / (middle - offset), offset) if middle > offset else None
        if not rises:
            return None
        # A dim picture gives both exactly: its least two values are no photons and one photon.
        lowest = float(patches.min())
        step = float(patches[patches > lowest].min()) - lowest
        if all(2 / 3 < each / step < 3 / 2 for each in (slope, variance / (middle - lowest))):
            return cls(step, lowest)
        return cls(slope, middle - variance / slope)

    def explains(self, channel: Channel) -> bool:
        """Whether the variance that it implies is within ten times of the measured one."""
        patches, scale = channel.sample.patches, sum(channel.planes.mix.values())
        implied = self.gain * (float(patches.mean(dtype=np.float64)) / scale - self.offset)
        return implied / 10 < channel.sigma**2 < implied * 10

    def stabilise(self, values: Floats) -> Floats:
        """Anscombe's transform, 2√(count + 3/8), after which the noise has a variance near 1."""
        counts = (values - self.offset) / self.gain
        stabilised: Floats = 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8)
        stabilised += DARK_SLOPE * np.minimum(counts, 0)
        return stabilised

    def unstabilise(self, stabilised: Floats) -> Floats:
        """The values that `stabilise` was given."""
        above = np.maximum(stabilised, DARK)
        counts: Floats = above * above / 4 - 3 / 8 + (stabilised - above) / DARK_SLOPE
        return counts * self.gain + self.offset

    def invert(self, means: Floats) -> Floats:
        """The values whose transforms have these means.

        This is the formula of Mäkitalo and Foi, "A closed-form approximation of the exact unbiased
        inverse of the Anscombe variance-stabilizing transformation".
        """
        above = np.maximum(means, DARK)
        r = DARK / above
        counts: Floats = (above * above - 0.5) / 4 + r * (1 / 4 + r * (r * 5 / 12 - 11 / 12))
        counts += (means - above) / DARK_SLOPE
        return counts * self.gain + self.offset


def _variance_line(patches: Floats, channel: Channel) -> tuple[float, float, float, bool] | None:
    """The slope of one colour's variance against its value, a point on it, and whether it rises.

    The noise's own curve comes first. Signals and pictures of low contrast have none that rises.
    """
    noise, scale = channel.noise, sum(channel.planes.mix.values())
    if line := noise.photons():
        # Luma has the variance of one colour, and √3 times its value.
        slope, offset, middle = line[0] * scale, line[1] / scale, float(patches.mean())
        if middle > max(offset, patches.min()):
            return slope, middle, slope * (middle - offset), True
    if not (fit := VarianceLine.of(Sample(patches), noise)):
        return None
    return fit.slope, fit.middle, fit.variance, fit.rises
