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
        if not (damping and (coarse := level.coarser)):
            _smooth(level, 0, self.pre + self.post)
            return
        _smooth(level, 0, self.pre)
        level.restrict(coarse)
        self(coarse, 0.0 if coarse.is_stiff() else 1.0)
        if damping != 1:
            coarse.p *= damping
        level.prolong(coarse.p)
        _smooth(level, self.pre % 2, self.post)


def _smooth(level: DualLevel, axis: int, sweeps: int) -> None:
    """A tile takes two sweeps while it is in the cache. More would leave its neighbours behind."""
    for done in range(0, sweeps, 2):
        level.smooth(axis, min(sweeps - done, 2))
