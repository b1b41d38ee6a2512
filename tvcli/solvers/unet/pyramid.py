"""Halve and enlarge the planes of a stack.

Both filters are a few pixels wide, so a tile gets the same values as the whole plane.
"""

import numpy as np

from tvcli.solvers import grids
from tvcli.solvers.base import Floats

STRIP_PIXELS = 1 << 15


def halve(stack: Floats) -> Floats:
    """The mean of each 2×2 pixels. The sides must be even."""
    return grids.halve(stack, (1, 2))


def halve_spectrum(power: Floats) -> Floats:
    """The power spectrum of noise after `halve`, which folds high frequencies onto low ones."""
    half = len(power) // 2
    response = np.cos(np.pi / 2 * (np.arange(2 * half) + 0.5) / (2 * half)) ** 2
    for _ in "yx":
        power = power * response[:, None] / 2
        power = (power[:half] + power[::-1][:half]).T
    return power


def enlarge(stack: Floats) -> Floats:
    """A smoothed copy of twice the size, with little left above half of `stack`'s frequencies."""
    slices, height, width = stack.shape
    enlarged = np.empty((slices, 2 * height, 2 * width), stack.dtype)
    sources = np.pad(stack, [(0, 0), (2, 2), (2, 2)], "symmetric")
    rows = max(8, STRIP_PIXELS // width)
    for plane, source in zip(enlarged, sources, strict=True):
        for top in range(0, height, rows):
            plane[2 * top : 2 * (top + rows)] = _enlarge(_enlarge(source[top : top + rows + 4].T).T)
    return enlarged


def local_mean(stack: Floats) -> Floats:
    """A mean over about 25×25 pixels. The sides must be multiples of 8."""
    return enlarge(enlarge(enlarge(halve(halve(halve(stack))))))


def _enlarge(rows: Floats) -> Floats:
    """Smooth along the first axis, and interpolate twice as many rows, less two at each end."""
    smooth = (rows[:-2] + rows[2:]) / 16 + rows[1:-1] / 8
    middle = 3 * smooth[1:-1]
    enlarged = np.empty_like(rows, shape=(2 * len(middle), rows.shape[1]))
    np.add(middle, smooth[:-2], out=enlarged[::2])
    np.add(middle, smooth[2:], out=enlarged[1::2])
    return enlarged
