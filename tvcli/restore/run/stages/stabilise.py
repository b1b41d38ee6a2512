"""The stages for photons and speckle: make the noise uniform before the solve, and undo that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from tvcli.picture.windows import Window, strips, whole
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.transform import Transform
from tvcli.restore.planes.split import OPPONENT
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Floats, NoiseModel, Parameters

TV_PIXELS, NETWORK_PIXELS = 40.0, 1200.0
"""The independent pixels in the local mean of the residual. The network leaves less bias than TV,
so a small window would add more noise than it removes."""
TV_SHARE, NETWORK_SHARE = 0.5, 0.9
"""The share of that mean that is added back."""


@dataclass(frozen=True)
class Stabilise(Stage):
    """Replaces the data by its transform."""

    name = "stabilise"
    cost = 0.05

    transform: Transform
    noises: Sequence[NoiseModel]
    """The noise of each plane after the transform."""

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        data = [plane.problem.data for plane in planes]
        _map_colours(self.transform.stabilise, data, context)
        return [
            replace(plane, problem=replace(plane.problem, noise=noise), reference=None)
            for plane, noise in zip(planes, self.noises, strict=True)
        ]

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return 0

    def parameters(self, position: int) -> Parameters:
        return asdict(self.transform)


@dataclass(frozen=True)
class Invert(Stage):
    """Takes the estimates back to the file's values, and restores their local brightness.

    Smoothing the square root of a picture dims its bright spots more than it lifts their
    surroundings, and a wrong offset shifts dark areas.
    """

    name = "invert"
    cost = 0.1

    transform: Transform
    width: float
    """The standard deviation, in pixels, of the window over which brightness is restored."""
    share: float
    bounds: tuple[float, float] | None
    """The range that the result keeps to."""

    @classmethod
    def of(cls, transform: Transform, channels: Sequence[Channel], *, best: bool) -> Self:
        pixels, share = (NETWORK_PIXELS, NETWORK_SHARE) if best else (TV_PIXELS, TV_SHARE)
        if channels[0].noise.is_speckle:  # The residual of bright parts would swamp the dark ones.
            share = 0
        # Colours are clipped once they are merged.
        bounds = channels[0].values.bounds if len(channels) == 1 else None
        # Correlated noise takes more pixels to average out.
        lowest = np.array(0.05)
        pixels *= max(1, *(float(channel.noise.power(lowest, lowest)) for channel in channels))
        axes = max(1, sum(size > 1 for size in channels[0].planes.shape))
        return cls(transform, pixels ** (1 / axes) / (2 * math.sqrt(math.pi)), share, bounds)

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        from scipy.ndimage import gaussian_filter

        data = [plane.problem.data for plane in planes]
        # A plane that was left unchanged has the data itself as its estimate.
        estimates = [np.array(plane.estimate) for plane in planes]
        _map_colours(self.transform.invert, estimates, context)
        _map_colours(self.transform.unstabilise, data, context)

        def restore_brightness(position: int) -> PlaneState:
            estimate, plane = estimates[position], planes[position]
            if plane.estimate is plane.problem.data:
                return plane
            if self.share:
                residual = data[position] - estimate
                gaussian_filter(residual, self.width, output=residual, truncate=3)
                residual *= self.share
                estimate += residual
            if self.bounds:
                np.clip(estimate, *self.bounds, out=estimate)
            return replace(plane, estimate=estimate)

        return context.map(restore_brightness, len(planes))

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return 7 * dtype.itemsize

    def overlap(self, grey_level: float) -> int:
        return math.ceil(2 * self.width)


def _map_colours(
    function: Callable[[Floats], Floats], planes: Sequence[Floats], context: StageContext
) -> None:
    """Apply `function` in place to one plane, or to the red, green and blue of three."""
    basis = (OPPONENT if len(planes) == 3 else np.eye(1)).astype(planes[0].dtype)

    def convert(part: Window) -> None:
        colours = np.einsum("pc,p...->c...", basis, [plane[part] for plane in planes])
        mixed = np.einsum("pc,c...->p...", basis, function(colours))
        for plane, values in zip(planes, mixed, strict=True):
            plane[part] = values

    context.team.map(convert, list(strips(whole(planes[0].shape))))
