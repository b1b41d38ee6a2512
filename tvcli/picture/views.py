"""Transposed and mirrored views of arrays, whether they are in memory or on disk."""

from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.picture.layout import LazyArray, Pixels

Key: TypeAlias = tuple[int | slice, ...]


def expand(key: Any, shape: tuple[int, ...]) -> Key:
    """`key` with an entry for every axis, and with explicit bounds inside `shape`."""
    parts = list(key) if isinstance(key, tuple) else [key]
    gap = parts.index(...) if ... in parts else len(parts)
    before, after = parts[:gap], parts[gap + 1 :]
    parts = before + [slice(None)] * (len(shape) - len(before) - len(after)) + after
    spans = [range(size)[part] for part, size in zip(parts, shape, strict=True)]
    if any(isinstance(span, range) and span.step != 1 for span in spans):
        raise IndexError("an array on disk cannot be sliced with a step")
    return tuple(slice(s.start, s.start + len(s)) if isinstance(s, range) else s for s in spans)


class View(LazyArray):
    """A read-only view whose axis k is axis `order[k]` of `base`, or a new axis for None.

    An axis of `base` that `order` omits must have length 1. Those in `mirrored` run backwards.
    """

    def __init__(
        self, base: Pixels, order: Sequence[int | None], mirrored: Collection[int]
    ) -> None:
        self.base, self.order, self.mirrored = base, order, mirrored
        self.shape = tuple(1 if axis is None else base.shape[axis] for axis in order)
        self.dtype = base.dtype

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        parts = expand(key, self.shape)
        window = [slice(0, 1)] * len(self.base.shape)
        for axis, part in zip(self.order, parts, strict=True):
            if axis is not None:
                span = part if isinstance(part, slice) else slice(part, part + 1)
                size = self.base.shape[axis]
                backwards = slice(size - span.stop, size - span.start)
                window[axis] = backwards if axis in self.mirrored else span
        block = np.flip(self.base[tuple(window)], tuple(self.mirrored))
        kept = [axis for axis in self.order if axis is not None]
        block = block.transpose(kept + [k for k in range(block.ndim) if k not in kept])
        block = block.squeeze(tuple(range(len(kept), block.ndim)))
        block = block[tuple(None if axis is None else slice(None) for axis in self.order)]
        return block[
            tuple(slice(part.stop - part.start) if isinstance(part, slice) else 0 for part in parts)
        ]


def view(base: Pixels, order: Sequence[int | None], mirrored: Collection[int] = ()) -> Pixels:
    """A `View`, as a plain NumPy view where `base` is in memory."""
    lazy = View(base, order, mirrored)
    return lazy[()] if isinstance(base, np.ndarray) else lazy
