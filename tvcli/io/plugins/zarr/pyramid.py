"""Compute each level of a pyramid from the level before it, as means over blocks."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.picture import samples
from tvcli.picture.windows import Window, cover, shape_of


def tasks(levels: list[Any], nodata: float | None) -> Iterator[list[Callable[[], None]]]:
    """For each level in turn, a task for each chunk. The tasks of one level are independent."""
    for fine, coarse in pairwise(levels):
        each = cover(coarse.shape, coarse.shards or coarse.chunks)
        yield [partial(_fill, fine, coarse, window, nodata) for window in each]


def _fill(fine: Any, coarse: Any, window: Window, nodata: float | None) -> None:
    """Write one chunk or shard. The finer level is read in pieces of about a chunk."""
    block = np.empty(shape_of(window), coarse.dtype)
    edges = [_edges(*each) for each in zip(fine.shape, coarse.shape, window, strict=True)]
    pieces = [
        max(1, c * m // n) for c, m, n in zip(fine.chunks, coarse.shape, fine.shape, strict=True)
    ]
    for piece in cover(block.shape, pieces):
        bounds = [each[part.start : part.stop + 1] for each, part in zip(edges, piece, strict=True)]
        values = fine[tuple(slice(int(each[0]), int(each[-1])) for each in bounds)]
        block[piece] = _means(values, bounds)
        if nodata is not None:  # As with NaN, a block that holds a missing pixel is missing.
            block[piece][_means((values == nodata).astype(np.float32), bounds) > 0] = nodata
    coarse[window] = block


def _edges(fine: int, coarse: int, part: slice) -> NDArray[np.int64]:
    """Where the blocks of the coarse pixels in `part` start and end, along one axis."""
    if coarse > fine:
        raise TvcliError("the levels of the pyramid grow in size; list them from large to small")
    factor = round(fine / coarse)
    indices: NDArray[np.int64] = np.arange(part.start, part.stop + 1)
    # A whole factor leaves a remainder, which writers either drop or give a pixel of its own.
    if abs(fine / factor - coarse) < 1:
        return np.minimum(indices * factor, fine)
    return indices * fine // coarse


def _means(values: NDArray[Any], bounds: list[NDArray[np.int64]]) -> NDArray[Any]:
    means = values.astype(samples.working_type(values.dtype))
    with np.errstate(invalid="ignore", over="ignore"):  # infinities stay missing
        for axis, edges in enumerate(bounds):
            if len(edges) - 1 < means.shape[axis]:
                counts = np.diff(edges).reshape(-1, *[1] * (means.ndim - axis - 1))
                means = np.add.reduceat(means, edges[:-1] - edges[0], axis)
                means /= counts
    return means if values.dtype.kind == "f" else samples.store(means, values.dtype)
