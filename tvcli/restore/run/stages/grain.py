"""The last stage of a gentle `--best`: put back a share of what the others removed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Parameters


@dataclass(frozen=True)
class KeepGrain(Stage):
    name = "grain"
    cost = 0.05

    shares: Sequence[float]
    """For each plane, how much of its change is kept."""

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        for position, (plane, share) in enumerate(zip(planes, self.shares, strict=True)):
            assert plane.estimate is not None
            # An earlier stage may have changed the data, so the input is read again.
            noisy = context.read(position)
            blend = noisy + share * (plane.estimate - noisy)
            np.copyto(plane.estimate, blend, where=np.isfinite(noisy))
        return list(planes)

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return (len(self.shares) + 4) * dtype.itemsize

    def parameters(self, position: int) -> Parameters:
        return {"share": self.shares[position]}
