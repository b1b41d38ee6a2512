"""The patch level in two dimensions."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.primal_mg import _patches

Labels: TypeAlias = NDArray[np.intc]


def find_patches(u: Floats, epsilon: float, labels: Labels) -> int:
    """Number from 1 the regions connected by steps below ε, and return how many there are.

    A pixel on its own is left to relaxation, and gets 0.
    """
    _patches.link(u, epsilon, labels)
    return _patches.number(u, epsilon, labels)


def move_patches(u: Floats, equation: Floats, labels: Labels, count: int, team: Team) -> None:
    """Move all patches at once, each to its own minimum of the frozen energy of a `BlockLevel`.

    Their matrix is diagonally dominant, so this is stable.
    """
    sums = np.zeros((count + 1, 2))
    _patches.restrict(equation, labels, sums)
    c = np.zeros(count + 1)
    np.divide(sums[1:, 0], sums[1:, 1], out=c[1:])
    team.over_rows(_patches.prolong, u.shape, c, labels, u)
