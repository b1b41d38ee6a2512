"""The range and the contrast of a whole channel."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.restore.planes.split import Planes, strips
from tvcli.restore.planes.tiles import whole
from tvcli.solvers.base import Floats


@dataclass(frozen=True)
class ValueRange:
    """The values of a whole channel, which all its planes and tiles share."""

    low: float
    high: float
    contrast: float
    """Their standard deviation."""
    mean: float = 0.0

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(cls, planes: Planes) -> Self:
        parts = []
        for index in range(planes.count):
            for strip, _ in strips(whole(planes.shape).core):
                values = planes.read(index, strip)
                if (values := values[np.isfinite(values)].astype(np.float64)).size:
                    parts.append(
                        (values.min(), values.max(), values.size, values.mean(), values.var())
                    )
        if not parts:
            return cls(0.0, 0.0, 0.0)
        lows, highs, sizes, means, variances = np.transpose(parts)
        low, high = float(lows.min()), float(highs.max())
        mean = float(np.average(means, weights=sizes))
        variance = np.average(variances + (means - mean) ** 2, weights=sizes)
        return cls(low, high, math.sqrt(variance) * (high > low), mean)


def grey_level(planes: Planes, sample: Floats) -> float:
    """A step too small to see: an 8-bit file's own, or 1/255 of the range of a `sample`."""
    if planes.grid.pixels.dtype.itemsize == 1 or not sample.size:
        return planes.full_scale / 255
    return float(sample.max()) / 255 - float(sample.min()) / 255 or planes.full_scale / 255
