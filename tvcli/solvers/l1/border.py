"""Remove an impulse on the border at the weight that would remove it inside.

No difference crosses the border, so a shape there has a shorter perimeter, and the minimiser keeps
it up to a weight that is over twice as large in a corner. So the outermost lines are solved again
with a line beyond them, and the pixels that then fall far take their new values.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

MENDED_LINES = 2
"""Impulses are sought this deep. The next line is taken to be clean, and is copied outside."""
SOLVED_LINES = MENDED_LINES + 3


def mend_border(u: Floats, solve: Callable[[Floats], Floats], least: float) -> None:
    """Lower or raise, in place, the pixels that `solve` would move by over `least` if inside."""
    indices = [_with_margins(size) for size in u.shape]
    inside = tuple(slice(1, -1) if size > 1 else slice(None) for size in u.shape)
    for axis, direction in product(range(u.ndim), (1, -1)):
        lines = np.moveaxis(u, axis, 0)[::direction]
        if not np.any(np.abs(lines[0] - lines[: MENDED_LINES + 1][-1]) > least):
            continue
        strip = indices.copy()
        strip[axis] = indices[axis][::direction][:SOLVED_LINES][::direction]
        solved = np.moveaxis(solve(u[np.ix_(*strip)])[inside], axis, 0)[::direction]
        outermost, mended = lines[:MENDED_LINES], solved[:MENDED_LINES]
        np.copyto(outermost, mended, where=np.abs(mended - outermost) > least)


def _with_margins(size: int) -> NDArray[np.intp]:
    """The indices along an axis, with that of a clean line before and after them."""
    clean = min(MENDED_LINES, size - 1)
    return np.pad(np.arange(size), int(size > 1), constant_values=(clean, size - 1 - clean))
