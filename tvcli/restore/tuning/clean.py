"""Decide when the measured noise is not worth removing, so that the solve is skipped."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tvcli.restore.measure.analysis import Channel
from tvcli.restore.method import Method

INVISIBLE_LEVELS = 0.5
"""A change is invisible if its root mean square is below this many 8-bit levels."""
PHOTOGRAPH_LEVELS = 1.3
"""A good 8-bit colour photograph has up to this much grain, or error from its compression."""
FAINT_LEVELS = 32
"""An 8-bit picture that spans fewer levels will be seen stretched, at least to this many."""


def is_clean(method: Method, channels: Sequence[Channel], target: np.dtype[Any]) -> bool:
    """Whether a colour group's noise is too faint to see. A strength above 1 magnifies it."""
    traits = method.traits
    if not (traits.skips_clean and traits.only_denoises and traits.uses_noise):
        return False
    if method.given("sigma", "weight"):
        return False
    if _is_bilevel(channels[0]):
        return True
    level = _level(channels[0], target)
    sigmas = [max(each.sigma, each.given.scaled(each.sigma)) for each in channels]
    changes = [max(each.removable, each.given.scaled(each.removable)) for each in channels]
    if not any(changes) or max(changes) < INVISIBLE_LEVELS * level:
        return True
    is_photograph = len(channels) == 3 and channels[0].planes.full_scale == 255
    # The root mean square over luma and chroma is also that over red, green and blue.
    grain = max(math.hypot(*sigmas), math.hypot(*changes)) / math.sqrt(len(channels))
    return is_photograph and grain < PHOTOGRAPH_LEVELS * level


def _is_bilevel(channel: Channel) -> bool:
    """In a picture of pure black and white, what looks like noise is dither or halftone."""
    values, white = channel.sample.patches, channel.planes.full_scale
    is_grey = len(channel.planes.mix) == 1 and channel.sample.extremes == (0, white)
    return is_grey and white > 1 and bool(np.all((values == 0) | (values == white)))


def _level(channel: Channel, target: np.dtype[Any]) -> float:
    """The size of one of 255 levels, on the scale at which the channel will be looked at.

    Deeper data has no such scale of its own, and is often stretched to show a dim background. So
    it is judged by the narrower of the middle two quarters of its values, as if all four were so.
    """
    values = channel.sample.patches.ravel()[::7]
    if not values.size:
        return 0.0
    low, first, median, third, high = np.percentile(values, [1, 25, 50, 75, 99], method="nearest")
    if channel.planes.grid.pixels.dtype.itemsize == target.itemsize == 1:
        return min(channel.planes.full_scale / 255, float(high - low) / FAINT_LEVELS)
    return 4 * min(float(median) - float(first), float(third) - float(median)) / 255
