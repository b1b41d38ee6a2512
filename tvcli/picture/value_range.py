"""The range, the mean and the contrast of values that may not fit in memory together."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class ValueRange(NamedTuple):
    """Figures about the finite values. They are all zero if there are none."""

    low: float = 0.0
    high: float = 0.0
    mean: float = 0.0
    contrast: float = 0.0
    """The standard deviation."""
    size: int = 0

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(cls, blocks: Iterable[NDArray[Any]]) -> Self:
        parts = [
            (values.min(), values.max(), values.size, values.mean(), values.var())
            for block in blocks
            if (values := block[np.isfinite(block)].astype(np.float64)).size
        ]
        if not parts:
            return cls()
        lows, highs, sizes, means, variances = np.transpose(parts)
        low, high = float(lows.min()), float(highs.max())
        mean = float(np.average(means, weights=sizes))
        variance = np.average(variances + (means - mean) ** 2, weights=sizes)
        return cls(low, high, mean, math.sqrt(variance) if high > low else 0.0, int(sizes.sum()))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high
