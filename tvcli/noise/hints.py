"""Gather what the convolutional network is told about a colour group."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tvcli.noise.model import Noise
from tvcli.noise.sample import Sample
from tvcli.picture.layout import JpegTables
from tvcli.solvers.base import Floats
from tvcli.solvers.patches.matching import BLOCK
from tvcli.solvers.unet.hints import Hints
from tvcli.solvers.unet.refine import normalised
from tvcli.solvers.unet.spikes import are_stars

STRIDE = 17
"""Every so many values of a sample are enough for its middle and its contrast."""
PERIOD = 8, 128, 128
"""The noise in gaps repeats at these distances, which the search for patches does not reach."""
MONOCHROME = 0.15
"""If chroma has less than this share of luma's noise, the network reads luma alone. In a
colour picture it would take noise that has no colour for texture."""
COLOURED = 2.5
"""So it does if chroma has this many times luma's noise, which it has not been fitted for."""


def hints_for(
    samples: Sequence[Sample], noises: Sequence[Noise], jpeg: JpegTables | None
) -> Hints | None:
    """The hints for all the channels, or for the first alone.

    The result is None if there is no noise, or the planes hold no block of the patch filter.
    """
    patches, luma = samples[0].patches, noises[0]
    if not patches.size or min(patches.shape[-2:]) < BLOCK:
        return None
    colour = any(np.ptp(sample.patches) for sample in samples[1:])
    # A coarse JPEG's error is in all channels, whatever their noise.
    exceeds_jpeg = jpeg is None or luma.sigma > jpeg.quantisation[0][9] / 2
    chroma = max((noise.sigma for noise in noises[1:]), default=0)
    if exceeds_jpeg and not MONOCHROME * luma.sigma <= chroma <= COLOURED * luma.sigma:
        colour = False
    values = [np.sort(each.patches.ravel()[::STRIDE]) for each in samples[: 3 if colour else 1]]
    low, high = map(float, values[0][[len(values[0]) // 20, -1 - len(values[0]) // 20]])
    hints = Hints(
        noises[: len(values)],
        middles=[float(each[len(each) // 2]) for each in values],
        contrast=high / 3 - low / 3,
        jpeg=() if jpeg is None else _steps(jpeg, len(samples), colour=colour),
        change=change_along_z(patches),
        trusted=luma.given,
        photon=_photon(values[0]),
    )
    limits = np.finfo(patches.dtype)
    if not float(limits.tiny) * 1e3 < hints.unit < float(limits.max) / 1e6:
        return None
    stack = normalised([patches], replace(hints, middles=hints.middles[:1]))[0]
    return replace(hints, sharp_stars=are_stars(stack))


def with_noise_in_gaps(
    data: Sequence[Floats],
    known: NDArray[np.bool_] | None,
    noises: Sequence[Noise],
    corner: Sequence[int] = (0, 0, 0),
) -> Sequence[Floats]:
    """Filled pixels have no noise, and would tell the network that the picture is clean.

    The noise depends only on the place in the plane, where the data begin at `corner`.
    """
    if known is None or known.all():
        return data
    period = PERIOD[-known.ndim :]
    axes = zip(corner, known.shape, period, strict=False)
    places = np.ix_(*((start + np.arange(size)) % side for start, size, side in axes))
    drawn = (noise.draw((k + 1, *period))[k] * noise.sigma for k, noise in enumerate(noises))
    return [plane + ~known * grain[places] for plane, grain in zip(data, drawn, strict=False)]


def change_along_z(patches: Floats) -> float | None:
    """The level of independent noise that would explain all change between a volume's slices."""
    if patches.ndim < 4 or patches.shape[1] < 2 or not patches.size:
        return None
    # The mean size of the difference of two normal variables is 1.13 standard deviations.
    return float(np.abs(np.diff(patches[:, :, ::4] / 2, axis=1)).mean(dtype=np.float64)) * 2 / 1.13


def _photon(ordered: Floats) -> float:
    """The step up from black, if at least a quarter of these values are black."""
    lit = int(np.searchsorted(ordered, ordered[0], "right"))
    return float(ordered[lit] - ordered[0]) if len(ordered) / 4 <= lit < len(ordered) else 0.0


def _steps(jpeg: JpegTables, channels: int, *, colour: bool) -> list[float]:
    luma, chroma = jpeg.quantisation[0], jpeg.quantisation[-1]
    diagonal = [luma[0], luma[9], luma[27], luma[54]]
    if colour:
        return [*diagonal, chroma[0], chroma[9], sum(jpeg.subsampling) / 2 - 1]
    # Luma is √3 times a grey value.
    return [*(step * math.sqrt(channels) for step in diagonal), 0, 0, 0]
