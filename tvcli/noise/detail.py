"""The level of the noise where there is no room for a spectrum: signals and tiny planes."""

import math

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

RUN = 9
ROUNDING = 1e-6


def detail_sigma(patches: Floats, known: NDArray[np.bool_] | None) -> float:
    """A robust level of white noise, from the second differences of data of unit range."""
    detail = patches if known is None else np.where(known, patches, np.nan)
    axes = [axis for axis in (-1, -2) if detail.shape[axis] > 2]
    for axis in axes:
        detail = np.diff(detail, 2, axis) / math.sqrt(6)
    sizes = np.abs(detail[np.isfinite(detail)], dtype=np.float64)
    if not axes or sizes.size < RUN:
        return 0.0
    # Flat stretches hold no noise, and nor do the lone steps between them.
    sizes = np.sort(sizes[np.convolve(sizes > ROUNDING, np.ones(RUN), "same") > RUN / 2])
    if sizes.size < RUN / 2:
        return 0.0
    # The median alone would be coarse for whole numbers. 0.987 makes up for the cut at 3σ.
    typical = sizes[sizes <= 3 * sizes[sizes.size // 2] / 0.6745]
    return math.sqrt(np.mean(typical**2)) / 0.987
