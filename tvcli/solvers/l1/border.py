"""Remove an impulse on the border at the weight that would remove it inside.

No difference crosses the border, so a shape there has a shorter perimeter, and the minimiser keeps
it up to a weight that is over twice as large in a corner. So the outermost lines are solved again
with a line beyond them, and the pixels that then fall far take their new values.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

Window: TypeAlias = tuple[slice, ...]

DEPTH = 2
"""Impulses are sought this deep. The next line is taken to be clean, and is copied outside."""
MARGIN = 3
"""A piece of the border is solved with this many more pixels on each side."""
PIECE = {2: 4096, 3: 96}
"""The length of a piece, in a plane and in a volume. It limits the memory."""


def mend_border(u: Floats, solve: Callable[[Floats], Floats], least: float) -> None:
    """Lower or raise, in place, the pixels that `solve` would move by over `least` if inside."""
    extended = [_extended(size) for size in u.shape]
    for piece in _pieces(u.shape):
        if not _may_hold_impulse(u, piece, least):
            continue
        indices, inside = [], []
        for part, lines in zip(piece, extended, strict=True):
            start = part.start + (len(lines) > 1)
            first = max(start - MARGIN, 0)
            stop = start + part.stop - part.start
            indices.append(lines[first : stop + MARGIN])
            inside.append(slice(start - first, stop - first))
        solved = solve(u[np.ix_(*indices)])[tuple(inside)]
        np.copyto(u[piece], solved, where=np.abs(solved - u[piece]) > least)


def _pieces(shape: tuple[int, ...]) -> Iterator[Window]:
    """Windows that together cover the outermost lines of every axis."""
    length = PIECE[len(shape)]
    along = [[slice(k, min(k + length, size)) for k in range(0, size, length)] for size in shape]
    for axis, size in enumerate(shape):
        if size > 1:
            ends = [slice(0, DEPTH), slice(size - DEPTH, size)] if size > 2 * DEPTH else along[axis]
            yield from product(*along[:axis], ends, *along[axis + 1 :])


def _may_hold_impulse(u: Floats, piece: Window, least: float) -> bool:
    """Whether some pixel is unlike all, or all but one, of those `DEPTH` away along the axes."""
    alike = np.zeros(u[piece].shape, np.uint8)
    for axis, shift in product(range(u.ndim), (-DEPTH, DEPTH)):
        if u.shape[axis] > DEPTH:
            places = np.arange(piece[axis].start, piece[axis].stop) + shift
            others = u[*piece[:axis], places % u.shape[axis], *piece[axis + 1 :]]
            alike += np.abs(u[piece] - others) <= least
    return bool((alike <= 1).any())


def _extended(size: int) -> NDArray[np.intp]:
    """The indices along an axis, with that of a clean line before and after them."""
    clean = min(DEPTH, size - 1)
    return np.pad(np.arange(size), int(size > 1), constant_values=(clean, size - 1 - clean))
