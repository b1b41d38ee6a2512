"""A window is a rectangular part of an array: one slice, with no step, for each axis."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeAlias

Window: TypeAlias = tuple[slice, ...]

STRIP_PIXELS = 1 << 17
"""A strip of this size fits the cache."""


def whole(shape: Sequence[int]) -> Window:
    return tuple(slice(0, size) for size in shape)


def middle(shape: Sequence[int], sides: Sequence[int]) -> Window:
    """A window with these sides, in the middle of an array of `shape`."""
    pairs = zip(shape, sides, strict=True)
    return tuple(slice((size - side) // 2, (size + side) // 2) for size, side in pairs)


def squarest(shape: Sequence[int], pixels: int) -> tuple[int, int]:
    """The squarest rows and columns within `shape` that have up to so many pixels."""
    rows, columns = shape[-2:]
    rows = min(rows, pixels // min(columns, math.isqrt(pixels)))
    return rows, min(columns, pixels // rows)


def shape_of(window: Window) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in window)


def clamp(window: Window, shape: Sequence[int]) -> Window:
    """`window` with explicit bounds that lie inside `shape`."""
    return tuple(slice(*part.indices(size)[:2]) for part, size in zip(window, shape, strict=True))


def intersection(first: Window, second: Window) -> Window:
    pairs = zip(first, second, strict=True)
    return tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


def within(inner: Window, outer: Window) -> Window:
    """`inner` as an index into an array that holds only `outer`."""
    pairs = zip(inner, outer, strict=True)
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


def cover(shape: Sequence[int], sides: Sequence[int]) -> Iterator[Window]:
    """Windows of these sides that cover an array in C order. Those at its ends may be smaller."""
    spans = (
        [slice(start, min(start + side, size)) for start in range(0, size, side)]
        for size, side in zip(shape, sides, strict=True)
    )
    return product(*spans)


def strips(window: Window) -> Iterator[Window]:
    """Cut a window along its first axis into strips that fit the cache."""
    first, *rest = window
    height = max(1, STRIP_PIXELS // max(1, math.prod(shape_of(window)[1:])))
    for start in range(first.start, first.stop, height):
        yield (slice(start, min(start + height, first.stop)), *rest)
