"""Measure white noise directly from the finest bands, which is more exact than the network."""

import math

import numpy as np

from tvcli.noise.blocks import COUNTS
from tvcli.noise.features import CORNER_AND_MIDDLE, FLOOR, RINGS
from tvcli.solvers.base import Floats

SPREAD = 2
"""The predicted power of white noise differs between rings by less than this factor."""
LEVEL = 0.3
"""In a block of white noise, the logarithm of the middle power over the finest is within this."""
TEXTURED = 0.5
"""A block is textured if the logarithm of its power over its predicted noise is above this."""
FEWEST_PLAIN, PLAIN_SHARE = 2, 0.15
"""The level is certain if more blocks than this are plain, and more than this share of them."""
FLOOR_SLOPES = 0.2, 0.08
"""On a floor, the logarithms of the two outer rings over the finest power are within these."""
LEAK = 0.05
"""The power of edges in the finest bands is about this share of that in the middle ones."""


def white_floor(power: Floats) -> Floats:
    """Each block's finest power if the upper half of the typical spectrum is level, or else 0.

    Even an aliased texture's spectrum still falls there, so that power can only be white noise.
    """
    finest = power @ CORNER_AND_MIDDLE[:, 0] + FLOOR
    ratios = np.median(power @ RINGS[:, -2:] / finest[:, None], axis=0)
    floor: Floats = finest * np.all(np.abs(np.log(ratios + FLOOR)) < FLOOR_SLOPES)
    return floor


def is_white(spectrum: Floats, odds: float) -> bool:
    """Where the network's log odds are against white, its spectrum must be more nearly level."""
    rings = spectrum @ RINGS[:, 1:]
    return bool(rings.max() < (SPREAD if odds > 0 else math.sqrt(SPREAD)) * rings.min())


def white_variances(power: Floats, predicted: Floats, change: Floats | None) -> tuple[Floats, bool]:
    """The variance in each block, and whether enough blocks are plain to be certain of it.

    `change` is half the power of the change to the next plane. Plain blocks are measured. The
    others keep their predictions, times the factor by which the plain ones were missed, and within
    the bounds that their own power sets.
    """
    finest, middle = (power @ CORNER_AND_MIDDLE + FLOOR).T
    miss = np.log(finest / predicted)
    plain = _within(np.log(middle / finest), LEVEL) * _within(miss, TEXTURED)
    predicted = predicted * _factor(miss, plain)

    unleaked = finest - LEAK * (middle - finest)
    least = predicted + _within(miss, TEXTURED) * (unleaked - predicted)
    # A regular pattern may fill the finest bands, but it leaves most of the others empty.
    large = np.sort(power[:, COUNTS >= 40], axis=1)
    most = np.minimum(np.maximum(unleaked, 0.8 * finest), 2 * large[:, large.shape[1] // 2] + FLOOR)
    variances: Floats = np.minimum(np.maximum(predicted, least), most)
    if change is not None:
        # Still texture cancels in the change. So does any noise that the planes share, and the
        # plain blocks show how much that is. A repeated plane shows nothing, and is not heeded.
        changed = change @ CORNER_AND_MIDDLE[:, 0] + FLOOR
        ratio = np.minimum(changed * _factor(np.log(finest / changed), plain) / variances, 1)
        variances *= np.where(ratio > 0.1, ratio, 1) ** (1 - plain)
    return variances, bool(plain.sum() > max(FEWEST_PLAIN, PLAIN_SHARE * len(plain)))


def _factor(logarithms: Floats, weights: Floats) -> float:
    """A weighted geometric mean, which tends to 1 where the weights are all small."""
    return math.exp(weights @ logarithms / (weights.sum() + 0.2))


def _within(values: Floats, limit: float) -> Floats:
    """1 for values well within ±`limit`, falling smoothly to 0 beyond."""
    return np.asarray(1 / (1 + (values / limit) ** 6))
