"""Measure the noise of a grey channel, or of luma and its two chromas."""

import math
from collections.abc import Sequence

import numpy as np

from tvcli.noise import network
from tvcli.noise.blocks import BANDS, COUNTS, SIDE, Blocks, typical_step
from tvcli.noise.detail import noise_from_differences
from tvcli.noise.features import Evidence, Features
from tvcli.noise.model import Noise, trend
from tvcli.noise.sample import Sample
from tvcli.noise.speckle import as_speckle
from tvcli.noise.white import is_white, white_floor, white_variances
from tvcli.picture.layout import JpegTables
from tvcli.solvers.base import Floats
from tvcli.solvers.scaling import Scale

FEWEST_BLOCKS = 4
OVERLOOKED = 1.5
"""A floor of white noise overrules the network if it has this many times the predicted variance."""
WIDEST = 1e300
"""Sums over blocks could overflow if the values spanned more than this."""
MOST_RISE = 1.5
"""Towards one axis alone, the power of noise rises by at most this factor from band to band."""
MOST_BINS, BIN_BLOCKS = 12, 6
"""The curve has a point for each bin of brightness, and a bin holds at least this many blocks."""


def estimate(
    samples: Sequence[Sample],
    following: Sequence[Floats | None] = (None, None, None),
    jpeg: JpegTables | None = None,
) -> list[Noise]:
    """The noise of each channel of a colour group, whose samples are from the same places.

    `following` has each channel's patches in the next plane of a stack.
    """
    first, (low, high) = samples[0].patches, samples[0].extremes
    span = Scale(low / 2 + high / 2, high - low, first.dtype).unit  # This refuses an overflow.
    if first.size >= FEWEST_BLOCKS * SIDE**2 and min(first.shape[-2:]) >= SIDE and span < WIDEST:
        unit = typical_step(first)
        planes, changes = survey(samples, following, unit)
        if np.count_nonzero(usable := planes[0].usable) >= FEWEST_BLOCKS:
            planes = [blocks.select(usable) for blocks in planes]
            changes = [blocks and blocks.select(usable) for blocks in changes]
            noises = [
                _noise(Evidence(planes, index, change, jpeg, unit), samples[index])
                for index, change in enumerate(changes)
            ]
            if len(samples) == 1 and (speckle := as_speckle(samples[0], noises[0])):
                return [speckle]
            return noises + [Noise(0.0)] * (len(samples) - len(noises))
    return [noise_from_differences(sample) for sample in samples]


def survey(
    samples: Sequence[Sample], following: Sequence[Floats | None], unit: float
) -> tuple[list[Blocks], list[Blocks | None]]:
    """The blocks of each channel, and of its change to the next plane.

    A grey picture that is stored as colour gives its luma alone.
    """
    planes = [Blocks.of(sample, unit) for sample in samples]
    if all(chroma.steps[:, 1].min() == 1 for chroma in planes[1:]):
        planes = planes[:1]
    changes = [
        None if after is None else Blocks.of(Sample(after / 2 - sample.patches / 2), unit / 2)
        for sample, after, _ in zip(samples, following, planes, strict=False)
    ]
    return planes, changes


def _noise(evidence: Evidence, sample: Sample) -> Noise:
    own = evidence.planes[evidence.index]
    if own.steps[:, 1].min() == 1:
        return Noise(0.0)
    features = Features.of(evidence)
    found = network.consensus(network.fitted(), features.blocks, features.power)
    variances = np.exp(features.level + found.variances)
    spectrum, certain = np.exp(found.spectrum), False
    white, floor = is_white(spectrum, found.white), white_floor(own.power)
    if np.median(floor / variances) > OVERLOOKED:
        variances, white, certain = floor, True, True
    elif white:
        change = evidence.change.power / 2 if evidence.change else None
        variances, certain = white_variances(own.power / spectrum, variances, change)
    else:
        capped = _without_lines(spectrum)
        share = (capped @ COUNTS) / (spectrum @ COUNTS)
        spectrum, variances = capped / share, variances * share
    deviation = math.sqrt(variances.mean())
    sigma = evidence.unit * deviation
    return Noise(
        sigma,
        _curve(own.brightness, variances / deviation**2, sigma, sample),
        None if white else spectrum.reshape(BANDS, BANDS),
        certain=certain,
    )


def _without_lines(spectrum: Floats) -> Floats:
    """Leave out the power that hugs one axis: that of a spectrum's or a kymograph's lines."""
    power = spectrum.reshape(BANDS, BANDS).copy()
    for view in (power, power.T):
        for band in (1, 0):
            beyond = slice(band + 1, None)
            limit = np.maximum(MOST_RISE * view[band + 1, beyond], view[beyond, band])
            view[band, beyond] = np.minimum(view[band, beyond], limit)
    power[0, 0] = min(power[0, 0], MOST_RISE**2 * max(power[0, 1], power[1, 0]))
    return power.ravel()


def _curve(
    brightness: Floats, variances: Floats, sigma: float, sample: Sample
) -> tuple[Floats, Floats]:
    """Average the blocks' variances in bins of brightness, and extend the curve along its trend.

    Small bright objects fill no block, and yet they may hold most of the noise.
    """
    order = np.argsort(brightness)
    bins = min(max(len(order) // BIN_BLOCKS, 1), MOST_BINS)
    edges = np.arange(bins + 1) * len(order) // bins
    values, variances = (
        np.add.reduceat(each[order], edges[:-1]) / np.diff(edges)
        for each in (brightness, variances)
    )
    slope = max(0.0, trend((values - values[0]) / sigma, variances)[0]) / sigma
    low, high = min(sample.extremes[0], values[0]), max(sample.extremes[1], values[-1])
    darkest = max(variances[0] - slope * (values[0] - low), variances[0] / 4)
    brightest = variances[-1] + slope * (high - values[-1])
    return np.array([low, *values, high]), np.array([darkest, *variances, brightest])
