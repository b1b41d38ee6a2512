"""The floor under a picture's detail: the quietest blocks at each brightness."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tvcli.noise.blocks import Blocks
from tvcli.solvers.base import Floats

MOST_BINS, BIN_BLOCKS = 12, 32
ACTIVITY = np.array([0.0, 1, 2, 3, 3, 2, 0])
"""How much each band counts when blocks are ranked from quiet to busy."""
SCATTER = 1.15
"""Blocks of pure noise lie within about this factor of their mean activity."""


@dataclass(frozen=True)
class Floor:
    """Each array has a row for each bin of brightness. The bins hold equal numbers of blocks."""

    brightness: Floats
    power: Floats
    """In each band."""
    support: NDArray[np.intp]
    """How many half blocks `power` rests on."""
    kurtosis: Floats
    """Of the steps between neighbours: 3 for Gaussian noise."""
    repeats: Floats
    """The share of neighbours that are equal."""
    rise: Floats
    """How much busier the next quietest blocks are."""

    @classmethod
    def of(cls, blocks: Blocks, quiet_share: float) -> Self:
        """Take the quietest `quiet_share` of each bin, and any more that are just as quiet."""
        activity = blocks.power @ ACTIVITY
        bins = min(max(len(blocks) // BIN_BLOCKS, 1), MOST_BINS)
        size = len(blocks) // bins
        # Whole-number pixels give ties, which rounding would break differently at another scale.
        by_brightness = np.argsort(blocks.brightness + 1e-3 * np.sqrt(activity[0]))
        members = by_brightness[np.arange(bins * size) * len(blocks) // (bins * size)]
        members = members.reshape(bins, size)

        # From here on the axes are half, bin and rank. One half ranks, and the other is measured.
        half, row = np.arange(2).reshape(2, 1, 1), np.arange(bins)[:, None]
        ranked = members[row, np.argsort(activity[:, members])]
        measured = activity[1 - half, ranked]
        least = max(3, int(quiet_share * size))
        floor = measured[..., :least].mean(axis=(0, 2))
        quiet = activity[half, ranked] < SCATTER * floor[:, None]
        quiet[..., :least] = True
        support = quiet.sum(axis=(0, 2))
        weights = quiet / support[:, None]
        steps = np.sort(blocks.steps[np.hstack(list(ranked[..., :least]))], axis=1)
        kurtosis, repeats = (steps[:, least - 1] + steps[:, least]).T / 2  # the medians
        return cls(
            brightness=(weights * blocks.brightness[ranked]).sum(axis=(0, 2)),
            power=np.einsum("hbr,hbrk->bk", weights, blocks.power[1 - half, ranked]),
            support=support,
            kurtosis=kurtosis,
            repeats=repeats,
            rise=measured[..., least : 3 * least].mean(axis=(0, 2)) / floor,
        )
