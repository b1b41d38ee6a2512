"""The stage of `denoise --best`: filter groups of similar patches, after the TV solve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.value_range import ValueRange
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Floats, NoiseModel, Parameters
from tvcli.solvers.patches import blend, collaborative, pyramid
from tvcli.solvers.patches.collaborative import Covariances, NoisyStack
from tvcli.solvers.patches.matching import BLOCK, GROUP_SIZE

RESOLVED = 2.0**17
"""Further than this many sigmas from the middle, float32 rounding would show beside the noise."""
CORRELATION_MARGIN = 1.8
"""The variance is raised by this times the correlation of neighbours. Such noise has been through
a camera, which leaves more of it at edges than in the plain areas where it is measured."""
CHROMA_MARGIN = 1.2
"""Chroma holds little detail, so smoothing it too much costs less than smoothing it too little."""
OVERLAP = 64
"""With noise of 50 grey levels, a cut changed pixels 48 away by up to 0.8, and 80 away by 0.3."""


@dataclass(frozen=True, eq=False)
class ChannelNoise:
    """A channel's noise, and the map to the filter's units, in which its sigma is 1."""

    model: NoiseModel
    sigma: float
    """The level that is filtered: the model's, times the strength and a margin."""
    middle: float
    """The value that becomes zero. All tiles share it, so that they round alike."""

    @classmethod
    def of(cls, channel: Channel) -> Self:
        some = channel.sample.patches.ravel()[::17]
        middle = float(np.partition(some, len(some) // 2)[len(some) // 2]) if len(some) else 0.0
        # Chroma's noise follows the brightness, of which its own values say little.
        noise = replace(channel.noise, curve=None) if channel.planes.is_chroma else channel.noise
        least = CHROMA_MARGIN if channel.planes.is_chroma else 1
        margin = max(least, 1 + CORRELATION_MARGIN * noise.correlation)
        return cls(noise, channel.sigma * channel.given.strength * math.sqrt(margin), middle)

    @cached_property
    def covariances(self) -> list[Covariances]:
        return Covariances.by_scale(self.model.power)

    def stack(self, data: Floats) -> NoisyStack:
        return NoisyStack(self.normalised(data), self.covariances, self._variance)

    def mix(self, estimate: Floats, filtered: Floats, shares: Floats) -> None:
        """Move `estimate` towards `filtered` by `shares`, wherever float32 resolved the noise."""
        stack = estimate.reshape(-1, *estimate.shape[-2:])
        slices, height, width = stack.shape
        rows = max(1, pyramid.STRIP_PIXELS // width)
        for z, top in product(range(slices), range(0, height, rows)):
            strip = z, slice(top, min(top + rows, height)), slice(width)
            change = filtered[strip].astype(stack.dtype) * self.sigma + self.middle - stack[strip]
            stack[strip] += change * shares[strip] * (np.abs(filtered[strip]) < RESOLVED / 2)

    def _variance(self, values: Floats) -> Floats:
        return self.model.variance(values.astype(np.float64) * self.sigma + self.middle)

    @np.errstate(over="ignore")
    def normalised(self, values: Floats) -> Floats:
        stack = values.reshape(-1, *values.shape[-2:]) - self.middle
        stack /= self.sigma
        np.clip(stack, -RESOLVED, RESOLVED, out=stack)
        return pyramid.padded(stack.astype(np.float32, copy=False))


@dataclass(frozen=True)
class FilterPatches(Stage):
    """Filters the data, and mixes that into the TV estimate wherever the picture has detail."""

    name = "refine"
    cost = 6.0

    noises: Sequence[ChannelNoise]
    shape: tuple[int, ...]
    """The shape of a whole plane, which decides the number of scales for all its tiles."""
    bounds: tuple[float, float] | None
    """The range that the result keeps to."""

    @classmethod
    def of(cls, channels: Sequence[Channel]) -> Self:
        planes, bounds = channels[0].planes, None
        if len(channels) == 1:  # Colours are clipped once they are merged.
            values = ValueRange.of(planes)
            bounds = values.low, values.high
        return cls([ChannelNoise.of(channel) for channel in channels], planes.shape, bounds)

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        results, done = list(planes), []
        if not (positions := [k for k in range(len(planes)) if self._scales(k)]):
            return results

        def advance(share: float) -> None:
            done.append(share)
            context.report(sum(done), None)

        stacks = context.team.map(lambda k: self.noises[k].stack(planes[k].problem.data), positions)
        first = positions[0]
        filtered = collaborative.filter_channels(stacks, self._scales(first), context.team, advance)
        del stacks
        estimates = [np.asarray(plane.estimate) for plane in planes]
        shares = blend.filtered_share(self.noises[first].normalised(estimates[first]))

        def finish(position: int) -> None:
            estimate = np.ascontiguousarray(estimates[position])
            self.noises[position].mix(estimate, filtered[positions.index(position)], shares)
            if self.bounds:
                np.clip(estimate, *self.bounds, out=estimate)
            results[position] = replace(planes[position], estimate=estimate)

        context.team.map(finish, positions)
        return results

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return len(self.noises) * (dtype.itemsize + 13) + 15

    def overlap(self, grey_level: float) -> int:
        return OVERLAP

    def parameters(self, position: int) -> Parameters:
        searches = collaborative.searches(len(self.shape) == 3 and self.shape[0] > 1)
        return {
            "sigma": self.noises[position].sigma,
            "scales": self._scales(position),
            "block": BLOCK,
            "group": GROUP_SIZE,
            "radius": searches[-1].radius,
            "slices": searches[-1].depth,
        }

    def threads_pay(self, pixels: int) -> bool:
        return pixels >= 1 << 13

    @property
    def changes_nothing(self) -> bool:
        return not any(map(self._scales, range(len(self.noises))))

    def _scales(self, position: int) -> int:
        """Zero for a plane that has no noise or holds no block, which keeps its estimate."""
        return collaborative.count_scales(self.shape) if self.noises[position].sigma else 0
