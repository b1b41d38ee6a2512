"""The automatic weight of the L1 model, from how many pixels are impulses."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvcli.solvers.base import Floats
from tvcli.solvers.pdhg.lattice import Lattice

WINDOW = 5
STANDS_OUT = 0.1
"""The least distance of an impulse from the median of its window, as a share of the range."""
DEVIATIONS = 8
"""The same, in median absolute deviations of the window."""
PLAIN_SHARE = 0.03
"""The share of pixels, those with the plainest surroundings, among which impulses are counted."""
MOST_LOOKALIKES = 30
"""With this many look-alikes for each impulse, any weight would erase more than it mends."""
# These are multiples of the least weight that removes a lone pixel.
LEAST = 1.05
FOR_PAIRS = 1.5
"""Removes two neighbours, and a lone pixel on the border, which has a shorter perimeter."""
GROWTH = 2.7
"""Times the root of the density, this follows the best weight as impulses form clusters."""


def impulse_weight(patches: Floats, lattice: Lattice, *, anisotropic: bool) -> float:
    """The least weight that removes the impulses seen in `patches`, a sample of the data."""
    multiple = _multiple(patches) if patches.size else LEAST
    if lattice.is_signal:  # A cluster of k samples then takes k times the weight, not √k.
        multiple *= multiple
    slopes = lattice.slopes
    perimeter = sum(slopes) + (sum(slopes) if anisotropic else math.hypot(*slopes))
    return multiple / (perimeter or 1)


def _multiple(patches: Floats) -> float:
    """The weight, as a multiple of the least that removes a lone pixel.

    Impulses fall anywhere, whereas the dots and strokes that look like them lie near other detail.
    So the density of impulses is measured where the surroundings are plain.
    """
    heights, activity, contrast = _impulse_heights(patches)
    suspects = heights > STANDS_OUT
    rank = int(PLAIN_SHARE * activity.size)
    in_plain = suspects[activity <= np.partition(activity, rank)[rank]]
    if suspects.mean() > MOST_LOOKALIKES * (in_plain.sum() + 1) / in_plain.size:
        return 0.0
    multiple = LEAST + GROWTH * math.sqrt(min(in_plain.mean(), suspects.mean()))
    hot = heights.max() > 2 * contrast  # A hot pixel is so visible that none may be left.
    return max(multiple, FOR_PAIRS) if hot else multiple


def _impulse_heights(patches: Floats) -> tuple[Floats, Floats, float]:
    """Each pixel's height as an impulse, how much its neighbours vary, and the picture's range.

    Heights are from the window's median, and zero for other pixels. A pixel of a line has others
    like it nearby, and one of texture lies in a window that varies as much as it does. Dense
    impulses would pass for either, but they are nearly always at an end of the range.
    """
    z = (patches - patches.min()) / np.ptp(patches)
    shape = [min(WINDOW, size - 1 + size % 2) for size in z.shape[-2:]]
    windows = sliding_window_view(z, shape, axis=(-2, -1))
    windows = windows.reshape(-1, math.prod(shape))
    middle = windows.shape[1] // 2
    centre, median = windows[:, middle], np.sort(windows)[:, middle]
    height = np.abs(centre - median)
    alike = np.sum(np.abs(windows - centre[:, None]) < height[:, None] / 2, axis=1) - 1
    deviations = np.abs(windows - median[:, None])
    lone = (alike <= 1) & (height > DEVIATIONS * np.sort(deviations)[:, middle])
    deviations[:, middle] = 0
    heights = np.where(lone | (centre == 0) | (centre == 1), height, 0)
    return heights, deviations.sum(axis=1), float(np.ptp(median))
