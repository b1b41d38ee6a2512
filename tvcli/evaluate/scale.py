"""The scale that a picture's values are on."""

from collections.abc import Sequence

import numpy as np

from tvcli.picture import samples
from tvcli.picture.value_range import ValueRange
from tvcli.restore.planes.split import Planes


def black_and_white(channels: Sequence[Planes]) -> tuple[float, float]:
    """The ends of a picture's scale.

    They are the type's own for 8 and 16 bits. Floats and wider integers have no ends that data
    comes near, so theirs are 0 and 1, or the data's own where it strays outside those.
    """
    grid = channels[0].grid
    dtype = grid.pixels.dtype
    if dtype.kind != "f" and dtype.itemsize <= 2:
        return samples.limits(dtype, grid.layout.maximum)
    least, most = ValueRange.of(block for each in channels for block in each.blocks()).bounds
    if least == most or 0 <= least <= most <= 1:
        return min(0.0, least), max(1.0, most)
    return least, most


def magnitude(channels: Sequence[Planes]) -> float:
    """The mean absolute value."""
    return ValueRange.of(np.abs(block) for each in channels for block in each.blocks()).mean
