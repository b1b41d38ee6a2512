"""The cosine spectra of small square blocks, gathered into bands of frequency."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.noise import _kernels
from tvcli.noise.sample import Sample
from tvcli.solvers.base import Floats
from tvcli.solvers.scaling import Scale

SIDE = 16
EDGES = (0.1, 0.19, 0.3, 0.45, 0.65, 0.9, 1.1, 1.5)
"""The bands' limits, where 1 is the highest frequency along an axis. Shading lies below them."""
BANDS = len(EDGES) - 1
LOW, MIDDLE, CORNER = 1, 3, 6
"""Bands with periods of about 7, 3.5 and 1.6 pixels."""
TINY = 1e-30

_wave = np.arange(SIDE)
_cosines = np.cos(np.pi * np.outer(_wave, _wave + 0.5) / SIDE)
_cosines /= np.linalg.norm(_cosines, axis=1, keepdims=True)
_COSINES = np.array([_cosines, _cosines.T], np.float32)
# Slot 0 takes the mean and slot 1 the shading. Then each band has an even and an odd slot.
_ring = np.digitize(np.hypot.outer(_wave, _wave).ravel() / SIDE, EDGES)
_SLOTS = np.maximum(1, 2 * _ring + np.add.outer(_wave, _wave).ravel() % 2).astype(np.intp)
_COUNTS = np.bincount(_SLOTS)

# Cosine k stands for the frequencies from k to k + 1, or the bands would not sum to the variance.
_squares = np.add.outer((_wave + 0.5) ** 2, (_wave + 0.5) ** 2).ravel() / SIDE**2
FREQUENCIES = np.sqrt(np.bincount(_ring, _squares) / np.bincount(_ring))[1:]
"""The middle of each band."""


@dataclass(frozen=True)
class Blocks:
    """The blocks that can show noise: not those that are partly flat, clipped or missing.

    Black does not count as flat unless it fills the block, since it lies between sparse photons.
    """

    brightness: Floats
    power: Floats
    """The mean square coefficient, by half, block and band.

    The halves are the even and the odd cosines. Stationary noise in one is independent of that
    in the other, so blocks can be chosen by one and measured by the other without bias.
    """
    steps: Floats
    """The kurtosis of the steps between neighbours in each block, and the share that are zero."""

    @classmethod
    def of(cls, sample: Sample, scale: Scale, black: float) -> Self:
        planes = sample.patches.reshape(-1, *sample.patches.shape[-2:])
        down, across = (size // SIDE for size in planes.shape[1:])
        count = len(planes) * down * across
        sums, steps = np.zeros((count, len(_COUNTS))), np.empty((count, 2))
        flat = np.empty(count, np.uint8)
        _kernels.survey(
            planes, scale.offset, scale.unit, black, _COSINES, _SLOTS, sums, steps, flat
        )
        usable = (flat == 0) & (steps[:, 1] < 1)
        power = sums[:, 2:] / _COUNTS[2:] + TINY
        if sample.known is not None:
            known = sample.known.reshape(planes.shape)[:, : down * SIDE, : across * SIDE]
            share = known.reshape(len(planes), down, SIDE, across, SIDE).mean(axis=(2, 4)).ravel()
            usable &= share > 0.75 * share.max(initial=0)
            power[usable] /= share[usable, None]  # stand-ins add no noise
        halves = power[usable].reshape(-1, BANDS, 2).transpose(2, 0, 1)
        return cls(sums[usable, 0], np.ascontiguousarray(halves), steps[usable])

    def __len__(self) -> int:
        return len(self.brightness)
