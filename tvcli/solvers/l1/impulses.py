"""Finish removing the impulses that the iteration has only begun to lower.

An impulse sinks at a rate in proportion to how far the weight exceeds the least that removes it.
On the border, where its perimeter is shorter, that rate is low, and the few pixels there hold too
little of the energy for the stopping test to notice them.
"""

from collections.abc import Sequence

import numpy as np

from tvcli.solvers.base import Floats

STRIP_PIXELS = 1 << 16


def level_lone_extremes(
    u: Floats, alpha: float, slopes: Sequence[float], least: float, *, anisotropic: bool
) -> None:
    """Bring each pixel that stands over `least` beyond all its neighbours to the nearest of them.

    This is done in place, and only where `alpha` times the pixel's perimeter exceeds its area, so
    that the minimiser has no such extreme. `u` has three axes, with differences scaled by `slopes`.
    """
    height = max(1, STRIP_PIXELS // u[0].size)
    for start in range(0, len(u), height):
        top = max(0, start - 1)
        strip = u[top : start + height + 1]
        excess = _beyond_neighbours(strip)[start - top :][:height]
        inside = np.nonzero(np.abs(excess) > least)
        places = (inside[0] + start, *inside[1:])
        behind = sum(slope * (at > 0) for slope, at in zip(slopes, places, strict=True))
        ahead = [w * (at < size - 1) for w, at, size in zip(slopes, places, u.shape, strict=True)]
        perimeter = behind + np.linalg.norm(ahead, 1 if anisotropic else 2, axis=0)
        u[places] -= excess[inside] * (alpha * perimeter > 1)


def _beyond_neighbours(u: Floats) -> Floats:
    """How far each pixel lies above its highest neighbour, or below its lowest; otherwise zero."""
    low, high = np.full_like(u, np.inf), np.full_like(u, -np.inf)
    for axis in range(u.ndim):
        later, earlier = ((slice(None),) * axis + (part,) for part in (np.s_[1:], np.s_[:-1]))
        for here, there in (later, earlier), (earlier, later):
            np.minimum(low[here], u[there], out=low[here])
            np.maximum(high[here], u[there], out=high[here])
    return np.asarray(u - np.clip(u, low, high))
