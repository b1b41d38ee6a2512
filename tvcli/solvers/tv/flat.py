"""Prove at once that the minimiser is flat, as it is under a very large weight.

A flat u is the minimiser if some field p with |p| ≤ α has u − z as its divergence. Running sums
give a field with that divergence, so it only remains to check its size.
"""

import math
from collections.abc import Sequence

import numpy as np

from tvcli.solvers.base import Floats


def integrate(div: Floats, p: Floats, axes: Sequence[int], slopes: Sequence[float]) -> float:
    """Set `p` to a field whose divergence is `div`, and return a bound on |p|.

    The sum of `div` must be zero. `p[k]` lies along `axes[k]`, and differences along an axis are
    multiplied by `slopes[axis]`.
    """
    peaks = []
    for part, axis in zip(p[::-1], axes[::-1], strict=True):
        rest = div.mean(axis, np.float64, keepdims=True).astype(div.dtype)
        np.subtract(div, rest, out=part)
        part /= slopes[axis] or 1
        np.cumsum(part, axis, out=part)
        np.moveaxis(part, axis, 0)[-1] = 0
        peaks.append(max(part.max(), -part.min()))
        div = rest
    return math.hypot(*peaks)
