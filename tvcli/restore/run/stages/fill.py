"""The first stage: give missing pixels values, since solvers need finite data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers import gaps


@dataclass(frozen=True)
class FillMissing(Stage):
    """Replaces each NaN in the data with a mean of nearby pixels, and sets `Problem.known`."""

    name = "fill"
    cost = 0.0

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        def fill(position: int) -> PlaneState:
            plane = planes[position]
            known = np.isfinite(plane.problem.data)
            if known.all():
                return plane
            gaps.fill(plane.problem.data)
            return replace(plane, problem=replace(plane.problem, known=known))

        return context.map(fill, len(planes))

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return gaps.BYTES_PER_SAMPLE_BYTE * dtype.itemsize

    @property
    def changes_nothing(self) -> bool:
        return True
