"""The V-cycle."""

from dataclasses import dataclass

from tvcli.solvers.dual_fas.level import DualLevel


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
            self(coarse, 0.0 if coarse.is_stiff() else 1.0)
            if damping != 1:
                coarse.p *= damping
            level.prolong(coarse.p)
        for sweep in range(self.pre, self.pre + self.post):
            level.smooth(axis=sweep % 2)
