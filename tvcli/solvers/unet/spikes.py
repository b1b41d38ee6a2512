"""Find single pixels that stand far out of plain surroundings, as hot pixels do."""

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.unet import _planes

MIN_SIGMAS = 6
MIN_RANGES = 3
"""A spike lies beyond its eight neighbours by this many times the range of their values."""
MAX_SHOULDER_SIGMAS, MAX_SHOULDER_SHARE = 2.5, 0.01
"""A lens spreads a star's light, so its four nearest neighbours exceed the four at the corners. For
a spike they differ by less than so many sigmas plus this share of its height."""
LIMITS = np.array([MIN_SIGMAS, MIN_RANGES, MAX_SHOULDER_SIGMAS, MAX_SHOULDER_SHARE], np.float32)
STAR_SHARE, STAR_SIGMAS = 0.01, 4
"""Spikes are stars if together their shoulders have this share of their height, and stand so many
standard deviations above the noise."""


def spikes(stack: Floats) -> Floats:
    """How far each spike lies beyond its neighbours, and zero elsewhere. Values are in sigmas."""
    found = np.empty_like(stack)
    for plane, out in zip(np.pad(stack, [(0, 0), (1, 1), (1, 1)], "reflect"), found, strict=True):
        _planes.spikes(plane, LIMITS, out)
    return found


def are_stars(stack: Floats) -> bool:
    """Whether the spikes are undersampled stars, each of whose shoulders is lost in the noise."""
    inner = spikes(stack)[:, 1:-1, 1:-1]
    z, y, x = np.unravel_index(np.flatnonzero(inner > 0), inner.shape)
    around = np.lib.stride_tricks.sliding_window_view(stack, (3, 3), (1, 2))[z, y, x]
    shoulders = np.sum(around * [[-1, 1, -1], [1, 0, 1], [-1, 1, -1]]) / 4
    noise = np.sqrt(len(z) / 2)
    return bool(shoulders > max(STAR_SHARE * inner[z, y, x].sum(), STAR_SIGMAS * noise))
