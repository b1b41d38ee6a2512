"""Figures about a whole picture, gathered strip by strip."""

from collections.abc import Iterator, Sequence

import numpy as np

from tvcli.picture import samples
from tvcli.restore.planes.split import Planes, Window, clamp, strips
from tvcli.solvers.base import Floats


def every_strip(planes: Planes) -> Iterator[tuple[int, Window]]:
    """Each strip of each plane, after the plane's index."""
    for index in range(planes.count):
        for strip, _ in strips(clamp((slice(None), slice(None)), planes.shape)):
            yield index, strip


def black_and_white(channels: Sequence[Planes]) -> tuple[float, float]:
    """The ends of a picture's scale.

    They are the type's own for 8 and 16 bits. Floats and wider integers have no ends that data
    comes near, so theirs are 0 and 1, or the data's own where it strays outside those.
    """
    grid = channels[0].grid
    dtype = grid.pixels.dtype
    if dtype.kind != "f" and dtype.itemsize <= 2:
        return samples.limits(dtype, grid.layout.maximum)
    ends = [float(end) for values in _known(channels) for end in (values.min(), values.max())]
    least, most = min(ends, default=0.0), max(ends, default=1.0)
    if least == most or 0 <= least <= most <= 1:
        return min(0.0, least), max(1.0, most)
    return least, most


def magnitude(channels: Sequence[Planes]) -> float:
    """The mean absolute value."""
    parts = [(float(np.abs(values).sum()), values.size) for values in _known(channels)]
    return sum(total for total, _ in parts) / max(1, sum(size for _, size in parts))


def _known(channels: Sequence[Planes]) -> Iterator[Floats]:
    for planes in channels:
        for index, strip in every_strip(planes):
            values = planes.read(index, strip)
            if (known := values[~np.isnan(values)]).size:
                yield known
