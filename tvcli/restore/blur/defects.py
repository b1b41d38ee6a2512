"""Find the pixels that no blurred scene explains, and keep them out of a deconvolution.

A hot or dead pixel was never blurred. The glare of a light that saturates the sensor is too bright
to be fitted without rings. Both are left out of the fit, and copied to the result.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tvcli.noise import Sample
from tvcli.parallel.team import Team
from tvcli.picture.windows import Window
from tvcli.restore.blur.glare import Glare, Mask
from tvcli.restore.blur.hot_pixels import HotPixels
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes.split import Planes
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.blur import blurred
from tvcli.solvers.deconvolution.base import Deconvolution

SMOOTHINGS = 6


@dataclass(frozen=True)
class Defects:
    """How to find the defects of a colour group."""

    hot: HotPixels
    glares: Sequence[Glare | None]
    """One for each colour. It is None if that colour never saturates."""
    mixes: Sequence[Sequence[float]]
    """For each colour, the share of each of the group's planes in it."""

    @classmethod
    def of(cls, channels: Sequence[Channel], psf: Floats) -> Self:
        first = channels[0].planes
        hot = HotPixels.of(channels[0], psf)
        glares = [Glare.of(replace(first, mix={s: 1.0}), psf, hot.sigma) for s in first.mix]
        return cls(hot, glares, [[each.planes.mix[s] for each in channels] for s in first.mix])

    @np.errstate(over="ignore", invalid="ignore")
    def find(self, planes: Sequence[Floats]) -> Mask:
        """Where any colour has a defect, in a window of the group's planes or volumes."""
        found = np.zeros(planes[0].shape, bool)
        for depth in np.ndindex(found.shape[:-2]):
            found[depth] = hot = self.hot.find(planes[0][depth])
            for glare, mix in zip(self.glares, self.mixes, strict=True):
                if glare:
                    parts = (share * plane[depth] for share, plane in zip(mix, planes, strict=True))
                    found[depth] |= glare.find(np.where(hot, np.nan, sum(parts)))
        return found

    @property
    def ceiling(self) -> float:
        """The value of the group's first plane where all its colours are saturated."""
        levels = [glare.ceiling if glare else math.inf for glare in self.glares]
        return sum(level * mix[0] for level, mix in zip(levels, self.mixes, strict=True))


@dataclass(frozen=True, kw_only=True)
class SoundPlanes(Planes):
    """A channel in which defects are missing pixels, so that they do not sway its parameters."""

    group: Sequence[Planes]
    position: int
    defects: Defects

    @property
    def may_have_gaps(self) -> bool:
        return True

    def read(
        self, index: int = 0, window: Window | None = None, team: Team | None = None
    ) -> Floats:
        planes = [each.read(index, window, team) for each in self.group]
        planes[self.position][self.defects.find(planes)] = np.nan
        return planes[self.position]


@dataclass(frozen=True, kw_only=True)
class SolveAroundDefects(RunSolvers):
    """Solves with the defects as missing pixels, and then puts them back."""

    defects: Defects
    psf: Floats

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        found = self.defects.find([plane.problem.data for plane in planes])
        if not found.any():
            return super().run(planes, context)
        saved, masked = [plane.problem.data[found] for plane in planes], []
        for plane in planes:
            problem = plane.problem
            problem.data[found] = np.nan
            gaps.fill(problem.data)
            # A solver that fits every pixel would ring at the steps of that fill.
            for _ in range(SMOOTHINGS if found.ndim == 2 else 0):
                problem.data[found] = blurred(problem.data, self.psf)[found]
            known = ~found if problem.known is None else problem.known & ~found
            masked.append(replace(plane, problem=replace(problem, known=known)))
        solved = super().run(masked, context)
        for state, values in zip(solved, saved, strict=True):
            assert state.estimate is not None
            state.estimate[found] = state.problem.data[found] = values
        return [replace(new, problem=old.problem) for new, old in zip(solved, planes, strict=True)]

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return super().bytes_per_pixel(dtype, ndim) + 1 + len(self.solvers)


def solve_around_defects(
    channels: Sequence[Channel],
    psf: Floats | None,
    stages: Callable[[Sequence[Channel]], list[Stage]],
) -> list[Stage]:
    """The one solve stage that `stages` makes, with its parameters and its fit free of defects."""
    if psf is None:
        return stages(channels)
    defects, group = Defects.of(channels, psf), [channel.planes for channel in channels]

    def without_defects(position: int) -> Channel:
        planes = SoundPlanes(
            **vars(group[position]), group=group, position=position, defects=defects
        )
        return replace(channels[position], planes=planes, sample=Sample.of(planes))

    (stage,) = stages([without_defects(position) for position in range(len(group))])
    assert isinstance(stage, RunSolvers)
    if stage.changes_nothing:
        return [stage]
    solvers: list[Solver] = list(stage.solvers)
    if isinstance(solvers[0], Deconvolution):
        solvers[0] = replace(solvers[0], ceiling=defects.ceiling)
    return [SolveAroundDefects(solvers, stage.full_scale, defects=defects, psf=psf)]
