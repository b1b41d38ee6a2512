"""The stage that hands one stage's result to the next as its data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext


@dataclass(frozen=True)
class AdoptEstimate(Stage):
    """Overwrites each plane's data with its estimate."""

    name = "adopt"
    cost = 0.0

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        for plane in planes:
            plane.problem.data[...] = plane.estimate
        return list(planes)

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return 0
