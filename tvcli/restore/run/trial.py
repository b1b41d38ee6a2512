"""Sharpened spots and few photons often outgrow whole numbers, so they go into floats on trial.

If the input's type turns out to hold the result, the floats are rounded. Other results are stored
as whole numbers at once, which saves memory, and are solved into floats if those do not do.
"""

from typing import Any

import numpy as np

from tvcli.picture import samples
from tvcli.picture.layout import Layout, Pixels
from tvcli.picture.windows import cover
from tvcli.restore.method import Method

ROWS_AT_ONCE = 256


def suits(method: Method, dtype: np.dtype[Any], layout: Layout) -> bool:
    """Whether to solve on trial. Rounding alone must then give the samples that a merge would."""
    plain = (layout.alpha, layout.nodata, method.nodata) == (None, None, None)
    at_risk = not method.traits.only_denoises or (method.traits.counts_photons and not layout.rgb)
    return at_risk and plain and dtype.kind in "iu" and dtype.itemsize <= 2


def rounded(floats: Pixels, layout: Layout, target: Pixels) -> Pixels:
    """Fill `target` with `floats`, and return it."""
    sizes = zip(layout.axes, floats.shape, strict=True)
    steps = [{"Y": ROWS_AT_ONCE, "X": size, "S": size}.get(axis, 1) for axis, size in sizes]
    for window in cover(floats.shape, steps):
        target[window] = samples.store(np.array(floats[window]), target.dtype, layout.maximum)
    return target
