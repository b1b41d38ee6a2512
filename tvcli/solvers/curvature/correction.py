"""The coarse-grid correction, with coefficients restricted from the finest level.

The paper recomputes g from the restricted u. That u has lost the texture that made the fine g
large, so the coarse equations are far softer than the fine ones, and their correction overshoots.
Restricting the fine level's own Gauss-Newton coefficients keeps the coarse equations at least as
stiff. It also makes them linear, so FAS needs to carry only the correction itself.
"""

from collections.abc import Sequence

import numpy as np

from tvcli.solvers.curvature.level import StaggeredLevel
from tvcli.solvers.curvature.transfers import prolong, restrict

SWEEPS = 2
"""The sweeps on each coarse level, before and after its own correction."""


def coarse_levels(
    finest: StaggeredLevel, shapes: Sequence[tuple[int, ...]]
) -> list[StaggeredLevel]:
    """Levels of these shapes under `finest`. A correction needs no more than float32."""
    levels, model = [], finest.model
    for shape in shapes:
        model = model.coarser()
        f, u, w, work, frozen = (
            np.zeros((*planes, *shape), np.float32) for planes in ((), (), (2,), (4,), (4, 2))
        )
        levels.append(StaggeredLevel(model, f, u, w, work, finest.team, frozen=frozen))
    return levels


def correct(fine: StaggeredLevel, coarser: Sequence[StaggeredLevel]) -> None:
    """Add to u and ω of `fine` the correction from one V-cycle on the `coarser` levels."""
    coarse, team = coarser[0], fine.team
    assert coarse.frozen is not None
    fine.residual()
    restrict(fine.work[2], coarse.f, None, team)
    for axis in (0, 1):
        restrict(fine.work[axis], coarse.frozen[3, axis], axis, team, 4)
    for axis in (0, 1):
        # A, B and G multiply no, one and two differences, which double with the spacing.
        for power, coefficient in enumerate(fine.linearised(axis)):
            restrict(coefficient, coarse.frozen[power, axis], axis, team, 2**power)
    coarse.u.fill(0)
    coarse.w.fill(0)
    _smooth(coarse)
    if coarser[1:]:
        correct(coarse, coarser[1:])
    _smooth(coarse)
    prolong(coarse.u, fine.u, None, team)
    for axis in (0, 1):
        prolong(coarse.w[axis], fine.w[axis], axis, team)


def _smooth(level: StaggeredLevel) -> None:
    for _ in range(SWEEPS):
        level.relax_faces()
        level.run(level.cell_pass(level.work[3], step=1.0, momentum=0.0))
