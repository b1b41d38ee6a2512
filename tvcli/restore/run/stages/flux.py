"""A stage of `denoise --best`: give faint stars and puncta back the light that they have lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from tvcli.noise import Noise
from tvcli.noise.model import WAVES
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes import tiles
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Floats

WIDTH = 1.2
"""The standard deviation, in pixels, of the points that are looked for."""
MIN_POINT_SIGMAS, MIN_LOST_SIGMAS = 4, 1
"""A point stands this far above its background, and has lost this much, in standard deviations of
the noise after a blur of `WIDTH`."""
HOT_SIGMAS = 6
"""What was removed from a pixel is not light if it is more than this."""
RING = np.argwhere(np.abs(np.hypot(*np.mgrid[-4:5, -4:5]) - 4) < 0.5) - 4
"""A point has fallen to half its height all along this ring, as an edge or a line has not."""
PART_PIXELS, PART_OVERLAP = 1 << 18, 32
PLAIN_SIGMAS, PLAIN_SHARE = 0.3, 0.8
"""A picture has a sky if this share of it is within so many sigmas of its surroundings."""
MOST_BLACK = 0.45
"""Where more of the pixels have no photon at all, a few together would pass for a point."""


def has_sky(channel: Channel) -> bool:
    """Whether most of the picture is plain, so that faint points could be measured against it."""
    patches, black = channel.sample.patches, channel.sample.extremes[0]
    if not channel.guide or np.mean(patches == black) > MOST_BLACK:
        return False
    left = channel.guide.left.reshape(-1, *channel.guide.left.shape[-2:])[:, ::4, ::4]
    deviations = np.abs(left - np.median(left, axis=(1, 2), keepdims=True))
    return bool(np.mean(deviations < PLAIN_SIGMAS * channel.sigma) > PLAIN_SHARE)


@dataclass(frozen=True)
class ReturnFlux(Stage):
    """The estimate of least error dims a point that may be noise, and so biases its flux.

    It needs no overlap of its own, since the network's reaches further.
    """

    name = "flux"
    cost = 1.0

    noise: Noise

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        data, estimate = planes[0].problem.data, np.asarray(planes[0].estimate)
        result = np.empty_like(estimate)
        parts = tiles.cut(data.shape[-2:], PART_OVERLAP, PART_PIXELS)
        places = list(product(np.ndindex(data.shape[:-2]), parts))

        def mend(index: int) -> None:
            z, part = places[index]
            mended = self._given_back(estimate[z][part.window], data[z][part.window])
            result[z][part.core] = mended[part.inside(part.core)]

        context.map(mend, len(places))
        return [replace(planes[0], estimate=result), *planes[1:]]

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return 4 * dtype.itemsize  # A part takes less than the network's did.

    def _given_back(self, estimate: Floats, data: Floats) -> Floats:
        from scipy.ndimage import gaussian_filter as blur
        from scipy.ndimage import maximum_filter

        response = np.exp(-np.square(math.pi * WIDTH * WAVES))
        power = self.noise.power(WAVES[:, None], WAVES) * np.outer(response, response)
        level = self.noise.sigma * np.sqrt(self.noise.variance(estimate), dtype=estimate.dtype)
        removed = data - estimate
        removed[np.abs(removed) > HOT_SIGMAS * level] = 0
        lost, kept = blur(removed, WIDTH), blur(estimate, WIDTH)
        # Where the noise is greater than its curve says, the surroundings show that.
        nearby = 1.15 * blur(np.abs(lost), 6, truncate=2)
        deviation = np.maximum(level * math.sqrt(power.mean()), nearby)
        background = blur(estimate, 3 * WIDTH, truncate=3)
        height = kept + lost - background
        points = (height > MIN_POINT_SIGMAS * deviation) & (lost > MIN_LOST_SIGMAS * deviation)
        ring = np.argwhere(points)[:, None] + RING
        around = kept[*np.moveaxis(ring.clip(0, np.subtract(kept.shape, 1)), -1, 0)].max(axis=1)
        points[points] = around - background[points] < height[points] / 2
        if not points.any():
            return estimate
        gate = blur(maximum_filter(points, 5).astype(estimate.dtype), 1)
        # Sharpening undoes most of the blur, so that the light goes back to where it was.
        return np.asarray(estimate + gate * (2 * lost - blur(lost, WIDTH)))
