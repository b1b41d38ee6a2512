"""A channel's contrast, measured so that hot pixels and very bright spots do not count."""

import numpy as np

from tvcli.noise import Sample
from tvcli.options import checks
from tvcli.restore.measure.analysis import Channel

CLIP = 8
"""Values further than this many standard deviations from the mean are left out. No more than
1/64 of the values can lie there, so anything that covers more of the picture is kept."""
MIN_BACKGROUND_SIGMAS = 1.5
"""If what is kept varies by less than this, the spots are the picture, as in a field of stars."""
MAX_SPOT_SIGMAS = 32
"""Such a picture's contrast counts up to this."""


def clipped_contrast(channel: Channel, sample: Sample | None = None) -> float:
    """The standard deviation of the channel, by sigma clipping of this `sample` or of its own."""
    low, high, mean, contrast, _ = channel.values
    if high > low:
        checks.squarable(contrast)
    if not max(high - mean, mean - low) > CLIP * contrast:
        return contrast
    kept = (sample or channel.sample).patches.ravel().astype(np.float64)
    while kept.size and (deviation := float(kept.std())) > MIN_BACKGROUND_SIGMAS * channel.sigma:
        near = np.abs(kept - kept.mean()) <= CLIP * deviation
        if near.all():
            return deviation
        kept = kept[near]
    return min(contrast, MAX_SPOT_SIGMAS * channel.sigma or contrast)
