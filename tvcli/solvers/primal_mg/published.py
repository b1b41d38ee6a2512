"""Algorithm 2 as printed: each pixel, block and patch in turn moves to where J is least."""

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import tv
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg import _regions
from tvcli.solvers.primal_mg.iteration import CoordinateDescent
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.primal_mg.patches import Labels, find_patches

REGIONS_BETWEEN_CHECKS = 1 << 14


def smooth_regions(
    z: Floats, u: Floats, labels: Labels, options: CycleOptions, team: Team
) -> float:
    """Add its best constant to each region 1, 2, … of `labels`. Return the change in J."""
    heads = np.full(labels.max() + 1, -1, np.intc)
    following = np.empty(labels.size, np.intc)
    _regions.list_pixels(labels, heads, following)
    terms = np.empty((2 * labels.size, 3))
    model = (options.alpha, options.gamma, options.anisotropic, options.local_solver == "newton")
    change = 0.0
    for first in range(1, len(heads), REGIONS_BETWEEN_CHECKS):
        team.check()
        some = heads[first : first + REGIONS_BETWEEN_CHECKS]
        change += _regions.smooth(z, u, labels, some, following, *model, terms)
    return change


class PublishedIteration(CoordinateDescent):
    """It has no dual variable, so its gap is taken against `bound`, a lower bound on J."""

    def __init__(self, z: Floats, options: CycleOptions, team: Team, bound: float) -> None:
        super().__init__(z, options, team)
        self.bound = bound
        self._labels = np.empty(z.shape, np.intc)

    def _descend(self) -> None:
        for level in self.options.levels(max(self.z.shape)):
            self._label_blocks(level)
            smooth_regions(self.z, self.u, self._labels, self.options, self.team)
        if self.options.coarse == "patch":
            self.patches = find_patches(self.u, self.epsilon, self._labels)
            smooth_regions(self.z, self.u, self._labels, self.options, self.team)

    def certify(self) -> tuple[float, float]:
        p = np.zeros((2, *self.z.shape))
        energy, *_ = tv.certify(
            self.z, self.u, p, self.options.alpha, self.team, anisotropic=self.options.anisotropic
        )
        return energy, max(energy - self.bound, 0.0) / energy if energy else 0.0

    def _label_blocks(self, level: int) -> None:
        rows, columns = (np.arange(n, dtype=np.intc) >> level for n in self.z.shape)
        np.add.outer(rows * (columns[-1] + 1), columns + 1, out=self._labels)
