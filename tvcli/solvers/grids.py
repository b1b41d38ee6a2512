"""Shapes, arrays and coarser grids, as several solvers need them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvcli.solvers.base import Floats

CACHE_LINE = 64


def is_signal(shape: Sequence[int]) -> bool:
    """Whether at most one axis is longer than one sample."""
    return sum(size > 1 for size in shape) <= 1


def empty(shape: Sequence[int], dtype: DTypeLike) -> Floats:
    """A new array that starts on a cache line, where vectors load and store fastest."""
    return _aligned(np.empty, shape, dtype)


def zeros(shape: Sequence[int], dtype: DTypeLike) -> Floats:
    """The same, filled with zeros."""
    return _aligned(np.zeros, shape, dtype)


def converted(values: Floats, dtype: DTypeLike) -> Floats:
    """A copy of `values` in another type, which starts on a cache line."""
    copy = empty(values.shape, dtype)
    copy[...] = values
    return copy


def scratch(rows: int, like: Floats) -> Floats:
    """Rows of zeros for a kernel, of the type of `like` and with a margin after each."""
    return np.zeros((rows, like.shape[-1] + CACHE_LINE // like.itemsize), like.dtype)


def halve(cells: Floats, axes: Sequence[int] | None = None) -> Floats:
    """The mean of each block that is two cells long on each of `axes`, by default on all."""
    axes = range(cells.ndim) if axes is None else axes
    means = pool(cells, np.add, axes)
    means /= 2 ** len(axes)
    return means


def pool(cells: NDArray[Any], combine: np.ufunc, axes: Sequence[int]) -> NDArray[Any]:
    """Combine pairs of lines along each of `axes`. An odd last line is paired with itself."""
    for axis in axes:
        shape = list(cells.shape)
        count, shape[axis] = shape[axis] // 2, (shape[axis] + 1) // 2
        pooled = np.empty(shape, cells.dtype)
        lines, pairs = cells.swapaxes(0, axis), pooled.swapaxes(0, axis)
        combine(lines[: 2 * count : 2], lines[1::2], out=pairs[:count])
        combine(lines[2 * count :], lines[2 * count :], out=pairs[count:])
        cells = pooled
    return cells


def _aligned(
    allocate: Callable[..., NDArray[Any]], shape: Sequence[int], dtype: DTypeLike
) -> Floats:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = allocate(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)
