"""The last stage: give each frame back the light that it had."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import Blur

VOLUME_RADIUS, PLANE_RADIUS = 12, 20
"""The radius of a box that is applied twice. A wide one gives back less noise. In a volume it suits
the overlap that tiles have anyway."""
SPIKE = 25
"""What was removed from a pixel is no light, but a fault, if it is this many times the RMS."""


@dataclass(frozen=True)
class KeepMeans(Stage):
    """Smoothing along Z moves light to dim slices, and some filters lose that of skewed noise.

    What a slice lost or gained nearby is shared out in proportion to the light above its darkest
    value. That restores its total exactly, makes nothing darker than that, and suits tiles.
    """

    name = "means"
    cost = 0.05

    volume: bool

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        first, radius = planes[0].problem.data, VOLUME_RADIUS if self.volume else PLANE_RADIUS
        sides = [2 * radius + 1 if size > 1 else 1 for size in first.shape[-2:]]
        box = Blur(np.full(sides, 1 / np.prod(sides)), first.shape[-2:], first.dtype, context.team)
        for plane in planes:
            data, known, estimate = plane.problem.data, plane.problem.known, plane.estimate
            assert estimate is not None
            for z in np.ndindex(data.shape[:-2]) if estimate is not data else ():
                _give_back(estimate[z], data[z], None if known is None else known[z], box)
        return list(planes)

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return (3 if self.volume else 10) * dtype.itemsize

    def overlap(self, grey_level: float) -> int:
        return 0 if self.volume else PLANE_RADIUS


@np.errstate(over="ignore")
def _give_back(estimate: Floats, data: Floats, known: NDArray[np.bool_] | None, box: Blur) -> None:
    light, lost = np.maximum(estimate - data.min(), 0), data - estimate
    if known is not None:
        light[~known] = lost[~known] = 0
    sizes = np.abs(lost) / (np.abs(lost).max() or 1)  # Squares of the values could underflow.
    lost[sizes > SPIKE * np.sqrt(np.square(sizes).mean())] = 0
    nearby = np.empty_like(light)
    box.apply(light, nearby)
    box.apply(lost, lost)
    lost /= np.where(nearby > 0, nearby, np.inf)
    box.adjoint(lost, lost)
    estimate += light * lost
