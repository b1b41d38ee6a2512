"""A channel's contrast, measured so that hot pixels and very bright spots do not count."""

import numpy as np

from tvcli.restore.analysis import Channel
from tvcli.restore.value_range import ValueRange

CLIP = 8
"""Values further than this many standard deviations from the mean are left out. No more than
1/64 of the values can lie there, so anything that covers more of the picture is kept."""


def clipped_contrast(channel: Channel, values: ValueRange) -> float:
    """The standard deviation of the channel, whose `values` are given, by sigma clipping."""
    if not max(values.high - values.mean, values.mean - values.low) > CLIP * values.contrast:
        return values.contrast
    deviation, kept = values.contrast, channel.sample.patches.ravel().astype(np.float64)
    # If nothing varies but the spots, they are the picture.
    while kept.size and (spread := float(kept.std())):
        deviation = spread
        near = np.abs(kept - kept.mean()) <= CLIP * deviation
        if near.all():
            break
        kept = kept[near]
    return deviation
