"""A stage of `denoise --best`: remove the offsets that a sensor adds to whole rows or columns.

The network sees too little of a row to tell its offset from the picture.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tvcli.noise.detail import deviation, roughness
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Floats

LINES, LENGTH, SHORTEST = 256, 1024, 64
"""Bands are looked for in so many lines of this length, and in no shorter or fewer ones."""
CLIP_SIGMAS = 3
"""A step between lines counts as at most this, so that edges hardly move a line's mean."""
MIN_AGREEMENT = 0.6
"""The two halves of the lines must show the same offsets, with this correlation."""
MAX_SIGMAS = 3
"""Stronger bands than this are taken to be the picture's."""
INDEPENDENT = 1, -2 / 3, 1 / 6
"""The autocorrelation of the second differences of independent offsets."""
MAX_ORDER = 0.33
"""Bands that depart further from that are the picture's, such as blinds or a spectrum's lines."""
SHADING = 0.05
"""The share of a band's variance that the picture's own shading adds to the steps between lines."""


@dataclass(frozen=True)
class RemoveBands(Stage):
    """Subtracts from the data the likeliest offsets, given the mean step between each two lines."""

    name = "bands"
    cost = 0.2

    found: Sequence[tuple[int, int, float]]
    """Each banded channel's position, the axis across its bands, and its sigma."""

    @classmethod
    def of(cls, channels: Sequence[Channel]) -> Self | None:
        found = [
            (position, axis, channel.sigma)
            for position, channel in enumerate(channels)
            for axis in (-2, -1)
            if _has_bands(channel, axis)
        ]
        return cls(found) if found else None

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        from scipy.fft import dct, idct

        for position, axis, sigma in self.found:
            data = planes[position].problem.data
            for z in np.ndindex(data.shape[:-2]):
                lines = np.moveaxis(data[z], axis, 0)
                steps = np.median(np.diff(lines, axis=0), axis=1)
                limit = CLIP_SIGMAS * deviation(steps)
                profile = np.append(0, steps.clip(-limit, limit).cumsum(dtype=np.float64))
                # Slow changes are the picture's, and the rest is the bands'.
                waves = 2 - 2 * np.cos(np.pi * np.arange(len(lines)) / len(lines))
                offsets = idct(dct(profile) * waves / (waves + SHADING))
                lines -= offsets.clip(-2 * MAX_SIGMAS * sigma, 2 * MAX_SIGMAS * sigma)[:, None]
        return list(planes)

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return 2 * dtype.itemsize


def _has_bands(channel: Channel, axis: int) -> bool:
    planes = channel.planes
    if min(planes.shape[-2:]) < SHORTEST or not channel.removable > channel.sigma / 3 > 0:
        return False
    sides = (LINES, LENGTH) if axis == -2 else (LENGTH, LINES)
    window = [slice(1)] * (len(planes.shape) - 2) + [slice(side) for side in sides]
    plane = planes.read(0, tuple(window))
    lines = np.moveaxis(plane.reshape(plane.shape[-2:]), axis, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(lines, 2, axis=0) / channel.sigma
    limit = CLIP_SIGMAS * MAX_SIGMAS
    steps = np.nan_to_num(steps.clip(-limit, limit), copy=False)
    left, right = (half.mean(axis=1) for half in np.array_split(steps, 2, axis=1))
    means = _tamed(left + right)
    order = np.correlate(means, means, "full")[len(means) - 1 :]
    order[: len(INDEPENDENT)] -= INDEPENDENT
    return bool(
        _tamed(left) @ _tamed(right) > MIN_AGREEMENT
        and np.abs(order).max() < MAX_ORDER
        and roughness((left + right) / 2) < MAX_SIGMAS
    )


def _tamed(values: Floats) -> Floats:
    """A unit vector in which a few long edges do not outweigh all other lines."""
    limit = 2 * np.median(np.abs(values))
    values = values.clip(-limit, limit)
    return np.asarray(values / (np.linalg.norm(values) or 1))
