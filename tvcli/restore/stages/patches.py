"""The stage of `denoise --best`: filter groups of similar patches, after the TV solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tvcli.restore.analysis import Channel
from tvcli.restore.stages.base import PlaneState, Stage, StageContext
from tvcli.restore.value_range import ValueRange
from tvcli.solvers.base import Floats, NoiseModel, Parameters
from tvcli.solvers.patches import collaborative, pyramid
from tvcli.solvers.patches.collaborative import Covariances, NoisyStack
from tvcli.solvers.patches.matching import BLOCK

RESOLVED = 2.0**17
"""Further than this many sigmas from the middle, float32 rounding would show beside the noise."""
OVERLAP = 96


@dataclass(frozen=True, eq=False)
class ChannelNoise:
    """A channel's noise, and the map to the filter's units, in which its sigma is 1."""

    model: NoiseModel
    sigma: float
    """The level that is filtered: the model's, times the strength."""
    middle: float
    """The value that becomes zero. All tiles share it, so that they round alike."""

    @classmethod
    def of(cls, channel: Channel) -> Self:
        some = channel.sample.patches.ravel()[::17]
        middle = float(np.partition(some, len(some) // 2)[len(some) // 2]) if len(some) else 0.0
        return cls(channel.noise, channel.sigma * channel.given.strength, middle)

    @cached_property
    def covariances(self) -> list[Covariances]:
        return Covariances.by_scale(self.model.power)

    def stack(self, plane: PlaneState) -> NoisyStack:
        """The plane's data, with its estimate as the guide."""
        assert plane.estimate is not None
        data, guide = self._normalised(plane.problem.data), self._normalised(plane.estimate)
        return NoisyStack(data, guide, self.covariances, self._variance)

    def store(self, filtered: Floats, plane: PlaneState) -> Floats:
        """`filtered` in the data's units. The estimate stays wherever the values were too large."""
        assert plane.estimate is not None
        shape = plane.estimate.shape
        values = filtered[:, : shape[-2], : shape[-1]].reshape(shape)
        resolved = (values > -RESOLVED / 2) & (values < RESOLVED / 2)
        np.multiply(values, self.sigma, plane.estimate, where=resolved, dtype=plane.estimate.dtype)
        np.add(plane.estimate, self.middle, plane.estimate, where=resolved)
        return plane.estimate

    def _variance(self, values: Floats) -> Floats:
        return self.model.variance(values.astype(np.float64) * self.sigma + self.middle)

    @np.errstate(over="ignore")
    def _normalised(self, values: Floats) -> Floats:
        stack = values.reshape(-1, *values.shape[-2:]) - self.middle
        stack /= self.sigma
        np.clip(stack, -RESOLVED, RESOLVED, out=stack)
        return pyramid.padded(stack.astype(np.float32, copy=False))


@dataclass(frozen=True)
class FilterPatches(Stage):
    """Replaces each estimate by collaborative filtering of the data, which the estimate guides."""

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

        stacks = context.team.map(lambda k: self.noises[k].stack(planes[k]), positions)
        scales = self._scales(positions[0])
        filtered = collaborative.filter_channels(stacks, scales, context.team, advance)
        for position, result in zip(positions, filtered, strict=True):
            estimate = self.noises[position].store(result, planes[position])
            if self.bounds:
                np.clip(estimate, *self.bounds, out=estimate)
            results[position] = replace(planes[position], estimate=estimate)
        return results

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return len(self.noises) * (dtype.itemsize + 16) + 18

    def overlap(self, grey_level: float) -> int:
        return OVERLAP

    def parameters(self, position: int) -> Parameters:
        searches = collaborative.searches(len(self.shape) == 3 and self.shape[0] > 1)
        return {
            "sigma": self.noises[position].sigma,
            "scales": self._scales(position),
            "block": BLOCK,
            "group": collaborative.GROUP_SIZE,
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
