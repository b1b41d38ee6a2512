"""A channel's contrast, measured so that hot pixels and very bright spots do not count."""

import numpy as np

from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.value_range import ValueRange

CLIP = 8
"""Values further than this many standard deviations from the mean are left out. No more than
1/64 of the values can lie there, so anything that covers more of the picture is kept."""
ONLY_NOISE, MOST_SPARSE = 1.5, 32
"""If what is kept varies by less than the first times the noise, the spots are the picture, as in a
field of stars. They then count, up to a contrast of the second times the noise."""


def clipped_contrast(channel: Channel, values: ValueRange) -> float:
    """The standard deviation of the channel, whose `values` are given, by sigma clipping."""
    if not max(values.high - values.mean, values.mean - values.low) > CLIP * values.contrast:
        return values.contrast
    kept = channel.sample.patches.ravel().astype(np.float64)
    while kept.size and (deviation := float(kept.std())) > ONLY_NOISE * channel.sigma:
        near = np.abs(kept - kept.mean()) <= CLIP * deviation
        if near.all():
            return deviation
        kept = kept[near]
    return min(values.contrast, MOST_SPARSE * channel.sigma or values.contrast)
