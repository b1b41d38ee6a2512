"""Tell the noise from the texture in a picture's quietest blocks."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tvcli.noise.blocks import CORNER, FREQUENCIES, LOW, MIDDLE, Blocks
from tvcli.noise.detail import detail_sigma
from tvcli.noise.floor import SCATTER, Floor
from tvcli.noise.model import Noise, mean_power
from tvcli.noise.sample import Sample
from tvcli.solvers.base import Floats
from tvcli.solvers.scaling import Scale

FEWEST_BLOCKS = 12
QUIET_SHARE, CHROMA_QUIET_SHARE, CHROMA_WHITE_SHARE = 0.08, 0.3, 0.9
TEXTURE_LEAK = 0.1
"""Texture's power in the finest bands, as a share of its power in the middle one."""
GROWTH, CHROMA_GROWTH = 1.7, 3
"""The factor by which a sensor's noise may keep growing from one low band to the next lower."""
HARMLESS = 0.015
"""Detail up to this share of the data's range can be mistaken for noise with no visible loss."""
CHROMA_CEILING = 0.7
"""Blotches and drawings in chroma are taken for noise up to this share of the noise in luma."""

# Each pair is where a sign starts to count, and where it counts in full. A fall is the power in
# the middle band over that in the corner: 1 for white noise, and up to 4 with texture under it.
CORRELATED_FALL = (5, 10)
PLAIN_FALL = (1.15, 1.5)
"""Where the lowest bands are level there is no texture, and a far smaller fall is the noise's."""
SHAPES, CHROMA_SHAPES = (1.4, 2.2), (3, 6)
"""The lowest band over the third, which is level in a plain area."""
SUSPECT_COARSE, SUSPECT_FINE = (2, 3.5), (2.5, 5)
"""The strongest band over the weakest: up to the middle band, and from there on."""
SUSPECT_KURTOSIS = (1.1, 1.27)
"""The factor between the kurtosis and a Gaussian's."""
SUSPECT_REPEATS, SUSPECT_RISE = (0.2, 0.35), (1.4, 2)
"""Of the fields of `Floor` that have those names."""
SUSPECT_BINS = (0.35, 0.75)
"""The mean doubt over all the bins."""


def estimate(sample: Sample, luma_sigma: Callable[[], float] | None = None) -> Noise:
    """The noise of a channel. A chroma plane comes with the means to find the level in luma."""
    if not sample.patches.size:
        return Noise(0.0)
    black, white = float(sample.patches.min()), float(sample.patches.max())
    scale = Scale(black / 2 + white / 2, white - black, sample.patches.dtype)
    blocks = Blocks.of(sample, scale, black)
    if len(blocks) < FEWEST_BLOCKS:
        return _without_blocks(sample, scale)

    floor = Floor.of(blocks, CHROMA_QUIET_SHARE if luma_sigma else QUIET_SHARE)
    variance, spectrum, caution = _chroma(floor, blocks) if luma_sigma else _grey(floor)
    brightness, variance = _extended(floor.brightness, variance)
    sigma = math.sqrt(np.interp(blocks.brightness, brightness, variance).mean())
    curve = scale.offset + scale.unit * brightness, variance / sigma**2
    if caution:
        ceiling = CHROMA_CEILING * luma_sigma() / scale.unit if luma_sigma else HARMLESS
        sigma = float(_between(sigma, min(sigma, ceiling), caution))
    return Noise(scale.unit * sigma, curve, spectrum, not luma_sigma and caution > 0.5)


def _without_blocks(sample: Sample, scale: Scale) -> Noise:
    """White and uniform. A plane in which many neighbours are equal is likely a drawing."""
    patches = (sample.patches - scale.offset) / scale.unit
    sigma = detail_sigma(patches, sample.known)
    axes = (-1, -2) if min(patches.shape[-2:]) > 2 else ()
    repeats = max((np.mean(np.diff(patches, axis=axis) == 0) for axis in axes), default=0)
    caution = float(_ramp(repeats, SUSPECT_REPEATS))
    sigma = float(_between(sigma, min(sigma, HARMLESS), caution))
    return Noise(scale.unit * sigma, doubtful=bool(sigma) and caution > 0.5)


def _grey(floor: Floor) -> tuple[Floats, Floats | None, float]:
    """The variance in each bin, the spectrum, and from 0 to 1 how likely all this is texture."""
    doubt = _doubt(floor)
    trust = 1.001 - doubt

    shape = _geometric_mean(floor.power, trust * floor.support * (0.05 + _plain(floor.power)))
    correlated = _correlated(shape, MIDDLE)
    level = _middle_bands(floor.power / shape).min(axis=1)
    variance, spectrum = _blend(floor, level, _levelled(shape), correlated)

    # A brightness with no plain area takes its noise from those that have one. Shot noise can
    # change steeply, so for white noise the nearest of them count most.
    bins = np.arange(len(doubt))
    nearness = 1 / (4 + (1 - correlated) * np.subtract.outer(bins, bins) ** 2)
    typical = _geometric_mean(variance, trust**2 * nearness)
    variance = _between(variance, np.minimum(variance, typical), doubt)
    return variance, spectrum, float(_ramp(doubt.mean(), SUSPECT_BINS))


def _doubt(floor: Floor) -> Floats:
    """From 0 to 1, how far each bin looks like texture or a drawing.

    Noise is white, or white until a codec cuts it off, or else it is Gaussian and much the same
    from block to block.
    """
    kurtosis = np.maximum(floor.kurtosis / 3, 3 / floor.kurtosis)
    uneven = np.maximum(_ramp(kurtosis, SUSPECT_KURTOSIS), _ramp(floor.rise, SUSPECT_RISE))
    # The lowest band counts, since dense text is level above the pitch of its lines.
    coarse, fine = (
        bands.max(axis=1) / bands.min(axis=1)
        for bands in (floor.power[:, : MIDDLE + 1], floor.power[:, MIDDLE:])
    )
    texture = uneven * _ramp(coarse, SUSPECT_COARSE)
    drawing = _ramp(floor.repeats, SUSPECT_REPEATS)
    return np.asarray(_ramp(fine, SUSPECT_FINE) * np.maximum(texture, drawing))


def _chroma(floor: Floor, blocks: Blocks) -> tuple[Floats, Floats | None, float]:
    """As `_grey`, for a plane with little texture, and with noise that is often coarse."""
    shape = _geometric_mean(floor.power, floor.support)
    correlated = _correlated(shape, LOW)
    level = _middle_bands(floor.power / shape).mean(axis=1)
    shape[0] = min(shape[0], CHROMA_GROWTH * shape[1])
    # Here the quiet blocks are often just the dark ones, and the finest bands are safe anywhere.
    most = Floor.of(blocks, CHROMA_WHITE_SHARE) if correlated < 1 else floor
    blotches = correlated * _ramp(shape[0] / shape[2], CHROMA_SHAPES)
    caution = max(blotches, _ramp(_doubt(floor).mean(), SUSPECT_BINS))
    return *_blend(most, level, shape, correlated), float(caution)


def _blend(
    floor: Floor, level: Floats, shape: Floats, correlated: float
) -> tuple[Floats, Floats | None]:
    """Go between white noise and noise of power `level`·`shape`, so that nothing jumps."""
    fine, middle = floor.power[:, CORNER - 1 :].mean(axis=1), floor.power[:, MIDDLE]
    white = np.clip(fine - TEXTURE_LEAK * (middle - fine), fine / 2, fine)
    white = np.minimum(white, SCATTER * middle)
    if not correlated:
        return white, None
    spectrum = shape**correlated
    return _between(white, level * mean_power(shape), correlated), spectrum / mean_power(spectrum)


def _correlated(shape: Floats, band: int) -> float:
    """From 0 to 1, whether the power falls too far from `band` to the corner for white noise."""
    steep = _ramp(shape[band] / shape[CORNER], CORRELATED_FALL)
    return float(max(steep, _plain(shape) * _ramp(shape[MIDDLE] / shape[CORNER], PLAIN_FALL)))


def _plain(power: Floats) -> Floats:
    """From 0 to 1, how free of shapes a spectrum is."""
    return 1 - _ramp(power[..., 0] / power[..., 2], SHAPES)


def _middle_bands(power: Floats) -> Floats:
    """Above the picture's shapes, and below the rounding that fills the finest bands."""
    return power[:, MIDDLE - 1 : MIDDLE + 2]


def _levelled(shape: Floats) -> Floats:
    """Towards low frequencies noise levels off, and whatever grows faster is the picture."""
    spectrum, steps = shape.copy(), np.diff(FREQUENCIES**2)
    for band in (LOW, LOW - 1):
        growth = max(1, spectrum[band + 1] / spectrum[band + 2])
        bell = growth ** (steps[band] / steps[band + 1])  # as Gaussian blur would go on
        spectrum[band] = min(spectrum[band], spectrum[band + 1] * max(bell, min(growth, GROWTH)))
    return spectrum


def _extended(brightness: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Carry the curve on to the brightest pixel, along its trend if that rises as shot noise does.

    Small bright objects fill no block, and yet they may hold most of the noise.
    """
    order = np.argsort(brightness)
    brightness, variance = brightness[order], variance[order]
    spread = brightness - brightness.mean()
    # Brightnesses that differ by much less than the noise say nothing about a trend.
    slope = (spread * variance).sum() / (spread**2 + variance / 64).sum()
    beyond = max(0, 0.5 - brightness[-1])  # the scale is centred, and of unit range
    peak = variance[-1] + max(0, slope) * beyond
    return np.append(brightness, brightness[-1] + beyond), np.append(variance, peak)


def _geometric_mean(values: Floats, weights: ArrayLike) -> Floats:
    """Over the first axis of `values` and the last of `weights`."""
    return np.asarray(np.exp(weights @ np.log(values) / np.sum(weights, axis=-1)))


def _ramp(value: ArrayLike, limits: tuple[float, float]) -> Floats:
    """0 below the limits and 1 above them, and even in the logarithm between."""
    low, high = limits
    return np.asarray(np.log(np.minimum(np.maximum(value, low), high) / low) / math.log(high / low))


def _between(first: ArrayLike, second: ArrayLike, share: ArrayLike) -> Floats:
    """`share` of the way from `first` to `second`, in the logarithm."""
    return np.asarray(np.power(first, np.subtract(1, share)) * np.power(second, share))
