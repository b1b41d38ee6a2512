"""What the network is told about each block. Nothing here changes with the scale or the offset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tvcli.noise.blocks import BANDS, COUNTS, Blocks
from tvcli.picture.layout import JpegTables
from tvcli.solvers.base import Floats

FLOOR = 1e-4
"""Added to each power before its logarithm is taken, in the square of the survey's unit."""
SPREAD = 3
"""Logarithms are divided by this, to bring them near the range from -1 to 1."""

_y, _x = np.indices((BANDS, BANDS)).reshape(2, -1)
_ring = np.maximum(_y, _x)


def _means(*members: NDArray[np.bool_]) -> Floats:
    """A matrix that averages the power over each set of members."""
    weights = np.transpose(members) * COUNTS[:, None]
    return np.asarray(weights / weights.sum(axis=0), np.float32)


RINGS = _means(*(_ring == band for band in range(BANDS)))
"""A ring holds the pairs of bands whose higher one is the same."""
CORNER_AND_MIDDLE = _means(np.minimum(_y, _x) >= BANDS - 2, (_ring == 3) | (_ring == 4))
"""The bands that are fine along both axes, and those with periods of four to nine pixels."""
_SIDES = _y < _x - 1, _y > _x + 1
_ARCS = _means(
    *((_ring == band) & side for band in range(2, BANDS) for side in _SIDES),
    *((_y == band) & (_x == band) for band in range(1, BANDS)),
)
"""The parts of each ring that lie near the axes, and on the diagonal."""
_RINGS_AND_ARCS = np.hstack([RINGS, _ARCS])
_COMPARED = [2, 4, BANDS - 1, -1]
"""In these rings and arcs a block is also told the power of quiet blocks of its brightness."""
POWERS = _RINGS_AND_ARCS.shape[1] + len(_COMPARED)
"""A block's first features, this many, are the powers of its own channel."""
COUNT = POWERS + 2 * BANDS + 19
"""How many features a block has."""


@dataclass(frozen=True)
class Evidence:
    """The same blocks in everything that has a bearing on one channel's noise."""

    planes: Sequence[Blocks]
    """A grey channel, or luma and two chromas."""
    index: int
    """Which of them is being measured."""
    change: Blocks | None
    """The difference between that channel and its next plane, in a stack."""
    jpeg: JpegTables | None
    unit: float


@dataclass(frozen=True)
class Features:
    """The network's input. Powers are logarithms, from which `level` has been subtracted."""

    blocks: Floats
    """A row of `COUNT` features for each block."""
    power: Floats
    """A row for each block, with the power in each pair of bands."""
    level: float
    """The logarithm of a fairly quiet block's power, in the square of the survey's unit."""

    @classmethod
    def of(cls, evidence: Evidence) -> Self:
        luma, *chromas = evidence.planes
        own, is_chroma = evidence.planes[evidence.index], evidence.index > 0
        count = len(own.power)
        spectrum = np.log(own.power @ _RINGS_AND_ARCS + FLOOR)
        level = float(np.sort(spectrum[:, 2:5].sum(axis=1))[count // 4]) / 3

        def relative(logarithms: Floats) -> Floats:
            return np.asarray(np.minimum(np.maximum(logarithms - level, -12), 14) / SPREAD)

        def rings(power: Floats | None) -> Floats:
            absent = np.zeros((count, BANDS), np.float32)
            return absent if power is None else relative(np.log(power @ RINGS + FLOOR))

        other = None
        if chromas:
            other = luma.power if is_chroma else (chromas[0].power + chromas[1].power) / 2
        change = evidence.change.power / 2 if evidence.change else None
        kurtosis, zeros, quietest, grid = own.steps.T

        # Whole numbers give ties, which rounding would break differently at another scale.
        order = np.argsort(luma.brightness + 1e-3 * evidence.unit * spectrum[:, 4].astype(float))
        dark, bright = luma.brightness[order[[count // 50, -1 - count // 20]]] / 2
        # Brightness is counted from the darkest blocks, in standard deviations of a quiet block.
        deviation = evidence.unit * math.exp(level / 2)
        above = np.minimum(np.maximum(luma.brightness / 2 - dark, 0) / deviation * 2, 1e4)
        contrast = min(max(bright - dark, 0) / deviation * 2, 1e4)

        quiet = _lower_quartiles(spectrum[:, _COMPARED], order)

        varying = [
            np.log(kurtosis / 3),
            3 * zeros,
            np.log(quietest + 0.003) / 2,
            3 * np.log(grid),
            np.log1p(above) / 2,
            np.minimum(2 * above / (contrast + 1), 3),
            np.log(luma.steps[:, 0] / 3),
        ]
        shared = [is_chroma, bool(chromas), change is not None, np.log1p(contrast) / 2]
        shared += [4 / min(count, 64) ** 0.5, *_tables(evidence, deviation)]
        blocks = np.empty((count, COUNT), np.float32)
        blocks[:, : -len(shared)] = np.column_stack(
            [relative(spectrum), relative(quiet), rings(other), rings(change), *varying]
        )
        blocks[:, -len(shared) :] = shared
        return cls(blocks, SPREAD * relative(np.log(own.power + FLOOR)), level)


def _lower_quartiles(values: Floats, order: NDArray[np.intp]) -> Floats:
    """For each block, the lower quartile in its bin. `order` ranks the blocks by brightness."""
    count = len(order)
    bins = min(max(count // 8, 1), 8)
    size = count // bins
    members = order[np.arange(bins * size) * count // (bins * size)].reshape(bins, size)
    quartiles = np.sort(values[members], axis=1)[:, size // 4]
    return np.asarray(quartiles[np.argsort(order) * bins // count])


def _tables(evidence: Evidence, deviation: float) -> list[float]:
    """Whether this is a JPEG, its subsampling, and its steps along the diagonal of a block."""
    if (jpeg := evidence.jpeg) is None:
        return [0] * 7
    table = jpeg.quantisation[min(evidence.index, len(jpeg.quantisation) - 1)]
    steps = np.log(np.maximum([table[0], table[9], table[27], table[54]], 1) / deviation)
    halved = [float(factor > 1 and len(evidence.planes) > 1) for factor in jpeg.subsampling]
    return [1, *halved, *np.clip(steps, -4, 6) / 2]
