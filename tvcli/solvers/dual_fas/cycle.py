"""The V-cycle, and the full multigrid start that is made of it."""

from dataclasses import dataclass

from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas.level import DualLevel

START_LEVELS = 3
"""Full multigrid begins this many levels down. More cost time and save no cycle."""


@dataclass(frozen=True)
class VCycle:
    """V(`pre`, `post`), with sweeps that alternate between the axes.

    The coarse problem is a quadratic model of the fine one. For a quadratic, the full approximation
    scheme reduces to a linear equation for the correction, so a coarse level holds that.
    """

    pre: int
    post: int

    def __call__(self, level: DualLevel, damping: float = 1.0) -> None:
        """Improve `level.p`. The coarse correction is scaled by `damping`, and skipped at 0."""
        for sweep in range(self.pre):
            level.smooth(axis=sweep % 2)
        if damping and (coarse := level.coarser):
            level.restrict(coarse)
            self(coarse)
            coarse.p *= damping
            level.prolong(coarse.p)
        for sweep in range(self.pre, self.pre + self.post):
            level.smooth(axis=sweep % 2)


def full_multigrid(level: DualLevel, cycle: VCycle, depth: int = START_LEVELS) -> None:
    """Start `level` from a rough solution of the same model at half the resolution."""
    if level.coarser is None or depth == 0:
        return
    half = DualLevel(halve(level.z), level.alpha / 2, level.team, coarser=level.coarser.coarser)
    full_multigrid(half, cycle, depth - 1)
    cycle(half)
    level.prolong(half.p)


def halve(z: Floats) -> Floats:
    """The means of the cells that make up each coarse cell."""
    rows = z[:-1:2] + z[1::2] if len(z) > 1 else 2 * z
    return (rows[:, :-1:2] + rows[:, 1::2]) / 4
