"""The mask that a user gives, and the size of the holes in a channel."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvcli.errors import OptionError, TvcliError
from tvcli.picture.samples import real_array
from tvcli.picture.windows import STRIP_PIXELS, cover
from tvcli.restore.planes.split import Grid, Planes

CELL = 16
"""Holes are measured in squares of this side."""


def as_mask(given: ArrayLike) -> NDArray[np.bool_]:
    """True where `given` is not zero. It must mark some pixels, and leave some."""
    values = real_array("mask", given)
    if not values.min() >= 0:
        raise OptionError("mask", "has negative values or NaN; mark the holes with values above 0")
    mask = values.astype(bool, copy=False)
    if not mask.any():
        raise OptionError("mask", "is zero everywhere, so it marks nothing; paint the holes white")
    if mask.all():
        raise OptionError("mask", "is nowhere zero, so no pixel is known; paint the rest black")
    return mask


def fitted(mask: NDArray[np.bool_], grid: Grid) -> NDArray[np.bool_]:
    """`mask` in the form of `Grid.mask`. It has the shape of a plane, the stack or the array."""
    axes = grid.layout.axes
    sizes = grid.pixels.shape
    if mask.shape == sizes:
        channels = tuple(position for position, axis in enumerate(axes) if axis in "CS")
        merged = np.asarray(mask.any(axis=channels))
        if "C" in axes and not np.array_equal(merged, mask.all(axis=channels)):
            raise TvcliError("the mask differs between channels; mark such holes with NaN instead")
        mask = merged
    plane = [position for position, axis in enumerate(axes) if axis in "YX"]
    stack = [position for position, axis in enumerate(axes) if axis not in "CS"]
    for kept in plane, stack:
        if _squeezed(mask.shape) == _squeezed(shape := tuple(sizes[each] for each in kept)):
            # Y and X go last, and the axes of the stack keep their order.
            order = sorted(range(len(kept)), key=lambda each: "YX".find(axes[kept[each]]))
            return mask.reshape(shape).transpose(order).reshape(-1, *grid.shape)
    theirs, ours = (
        "×".join(map(str, _squeezed(each)[::-1] or (1,))) for each in (mask.shape, shape)
    )
    raise TvcliError(f"the mask is {theirs}, but the image is {ours}; give a mask of the same size")


def has_holes(planes: Planes) -> bool:
    return any(missing.any() for index in range(planes.count) for missing in _strips(planes, index))


def widest_hole(planes: Planes) -> int:
    """About the side of the largest square that holds no known pixel, in any plane."""
    widest = 0
    for index in range(planes.count):
        cells = np.vstack([_empty_cells(missing) for missing in _strips(planes, index)])
        if cells.all() and planes.grid.layout.alpha is None:
            which = f"plane {index} of {planes.name}" if planes.count > 1 else planes.name
            raise TvcliError(f"{which} has no known pixel to fill from; check the mask or nodata")
        side = 0
        while cells.any() and not cells.all():
            side += 1
            cells = cells[1:] & cells[:-1] if len(cells) > 1 else cells
            cells = cells[:, 1:] & cells[:, :-1] if cells.shape[1] > 1 else cells
        widest = max(widest, (side + min(cells.shape) * bool(cells.all())) * CELL)
    return widest


def _strips(planes: Planes, index: int) -> Iterator[NDArray[np.bool_]]:
    """Where a plane is missing, in strips that are a whole number of cells tall."""
    _, columns = planes.shape
    height = CELL * math.ceil(STRIP_PIXELS / CELL / columns)
    for window in cover(planes.shape, (height, columns)):
        block = planes.grid.get(planes.channel, index, window)
        missing = planes.missing(block, index, window)
        yield np.zeros(block.shape[:2], bool) if missing is None else missing


def _empty_cells(missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
    padded = np.pad(missing, [(0, -size % CELL) for size in missing.shape], constant_values=True)
    bands = padded.reshape(-1, CELL, padded.shape[1]).all(axis=1)
    return np.asarray(np.reshape(bands, (-1, padded.shape[1] // CELL, CELL)).all(axis=2))


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size > 1)
