"""Measure the noise from second differences: in small blocks, in signals and in tiny planes."""

import math

import numpy as np

from tvcli.noise.model import Noise
from tvcli.noise.sample import Sample
from tvcli.solvers.base import Floats

DEVIATIONS_PER_MEDIAN = 1.4826
"""For Gaussian noise, the standard deviation over the median of the absolute values."""
FEWEST_DIFFERENCES = 8
RUN = 9
"""Noise is looked for only where most of this many differences in a row are not zero."""
ROUNDING = 1e-6
"""A difference below this share of the data's range is rounding error."""
DRAWING = 0.27
"""A plane in which a greater share of neighbours are equal is likely to be a drawing."""
HARMLESS = 0.015
"""Detail up to this share of the data's range can be mistaken for noise with no visible loss."""


def noise_from_differences(sample: Sample) -> Noise:
    """White and uniform noise, measured from second differences."""
    if not sample.patches.size:
        return Noise(0.0)
    middle, span = _middle_and_span(sample.patches)
    with np.errstate(over="ignore"):
        patches = np.clip((sample.patches.astype(np.float64) - middle) / span, -1e9, 1e9)
    if sample.known is not None:
        patches[~sample.known] = np.nan
    sigma = _sigma(patches)
    steps = [np.diff(patches, axis=axis) for axis in (-1, -2) if min(patches.shape[-2:]) > 2]
    if sigma and any(np.sum(each == 0) > DRAWING * np.isfinite(each).sum() for each in steps):
        return Noise(span * min(sigma, HARMLESS), doubtful=True)
    return Noise(span * sigma)


def block_moments(sample: Sample, scale: float = 1) -> tuple[Floats, Floats]:
    """The mean and the noise's variance in each block of 64 pixels that is not constant."""
    known = True if sample.known is None else sample.known
    patches = np.where(known, sample.patches, np.float64(np.nan)) / scale
    rows = 8 if patches.shape[-2] >= 8 else 1
    height, width = patches.shape[-2] // rows * rows, patches.shape[-1] * rows // 64 * 64 // rows
    if not width:
        return np.empty(0), np.empty(0)
    whole = patches[..., :height, :width].reshape(-1, rows, width * rows // 64, 64 // rows)
    blocks = whole.swapaxes(1, 2).reshape(-1, rows, 64 // rows)
    detail = _second_differences(blocks)
    counts, squares = np.isfinite(detail).sum(axis=(1, 2)), np.nansum(detail**2, axis=(1, 2))
    kept = (squares > 0) & (counts >= FEWEST_DIFFERENCES)
    return np.nanmean(blocks[kept], axis=(1, 2)), squares[kept] / counts[kept]


def deviation(errors: Floats) -> float:
    """The standard deviation of errors around zero, which a few large ones do not sway."""
    return DEVIATIONS_PER_MEDIAN * float(np.median(np.abs(errors)))


def roughness(bends: Floats) -> float:
    """The level of white noise that has these second differences."""
    return deviation(bends) / math.sqrt(6)


def _second_differences(values: Floats) -> Floats:
    """Along each of the last two axes that has room, scaled to keep the level of white noise."""
    for axis in (-1, -2):
        values = np.diff(values, 2, axis) / math.sqrt(6) if values.shape[axis] > 2 else values
    return values


def _middle_and_span(patches: Floats) -> tuple[float, float]:
    """The median, and a range that leaves out a few outliers unless nothing else varies."""
    ranks = (np.array([0, 0.02, 0.5, 0.98, 1]) * (patches.size - 1)).round().astype(int)
    least, low, middle, high, most = map(float, np.partition(patches, ranks, axis=None)[ranks])
    return middle, high - low or most - least or 1.0


def _sigma(patches: Floats) -> float:
    detail = _second_differences(patches)
    sizes = np.abs(detail[np.isfinite(detail)])
    if detail.shape == patches.shape or sizes.size < RUN:
        return 0.0
    # Flat stretches hold no noise, and nor do the lone steps between them.
    sizes = np.sort(sizes[np.convolve(sizes > ROUNDING, np.ones(RUN), "same") > RUN / 2])
    if sizes.size < RUN / 2:
        return 0.0
    # The median alone would be coarse for whole numbers. 0.987 makes up for the cut at 3σ.
    typical = sizes[sizes <= 3 * sizes[sizes.size // 2] * DEVIATIONS_PER_MEDIAN]
    return math.sqrt(np.mean(typical**2)) / 0.987
