"""Recognise noise that is in proportion to the brightness, as in radar and ultrasound pictures.

The survey's blocks are too large for it, since its level changes as quickly as the picture does.
"""

import math

import numpy as np

from tvcli.noise.detail import block_moments
from tvcli.noise.model import WAVES, Noise
from tvcli.noise.sample import Sample

FEWEST_BLOCKS = 48
LEAST_RANGE = 3
"""The brightest sixth of the blocks must be this many times as bright as the darkest."""
LEAST_EXPONENT = 0.8
"""The level must rise at least as this power of the brightness. For photons the power is 0.5."""
LEAST_SHARE = 0.08
"""Speckle's level is at least this share of the brightness."""
MOST_SPREAD = 0.7
"""That share's logarithm differs by less between quiet and typical blocks. A texture's does not."""
CURVE_POINTS = 24


def as_speckle(sample: Sample, surveyed: Noise) -> Noise | None:
    """The noise of a grey channel if it is speckle, with the spectrum that was `surveyed`."""
    low, high = sample.extremes
    if low < 0 or not high:
        return None
    means, variances = block_moments(sample, scale=high)
    if len(means) < FEWEST_BLOCKS:
        return None
    brightness = np.log(means)
    shares = np.log(variances) / 2 - brightness
    parts = np.array_split(np.argsort(means), 6)
    dark, *_, medium, _, bright = (np.median(brightness[part]) for part in parts)
    # Edges and texture only add to a block's variance, so the quieter blocks show the noise.
    of_dark, *_, of_medium, _, of_bright = (np.quantile(shares[part], 0.25) for part in parts)
    quiet, middle = np.quantile(shares, [0.1, 0.5])
    if (
        bright - dark < math.log(LEAST_RANGE)
        or of_bright - of_medium < (LEAST_EXPONENT - 1) * (bright - medium)
        or abs(of_medium - of_dark) > (1 - LEAST_EXPONENT) * (medium - dark) + 0.1
        or middle < math.log(LEAST_SHARE)
        or middle - quiet > MOST_SPREAD
    ):
        return None
    # Second differences show only a part of correlated noise.
    response = np.square(2 - 2 * np.cos(np.pi * WAVES)) / 6
    seen = float((surveyed.power(WAVES[:, None], WAVES) * np.outer(response, response)).mean())
    share = math.sqrt(np.exp(2 * shares[shares < middle + MOST_SPREAD]).mean() / seen)
    typical = math.sqrt(np.mean(means**2))
    values = np.array([0, *np.geomspace(means.min(), means.max(), CURVE_POINTS), 1])
    curve = values * high, np.square(values.clip(means.min()) / typical)
    return Noise(share * typical * high, curve, surveyed.spectrum, certain=True, is_speckle=True)
