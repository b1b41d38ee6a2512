"""The paper's restriction and prolongation on the staggered grid, for any size.

Each is a product of two stencils: one for cells along both axes, or, for `ω[k]`, one for faces
along axis k. A line of n cells has n//2 coarse cells, and if n is odd the last of them takes three.
A last cell that took only one would be softer than the fine grid, and its correction
would overshoot.

In both functions the planes lie on the faces along `axis`, or on the cells if that is None.
"""

from collections.abc import Callable

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.curvature import _transfers


def coarse_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return shape[0] // 2 or 1, shape[1] // 2 or 1


def restrict(fine: Floats, coarse: Floats, axis: int | None, team: Team, factor: float = 1) -> None:
    """Set `coarse` to `factor` times the weighted means of `fine`."""
    down, across = (_restriction(size, k == axis) for k, size in enumerate(fine.shape))
    _transfer(_transfers.restrict, fine, coarse, factor * down, across, team)


def prolong(coarse: Floats, fine: Floats, axis: int | None, team: Team) -> None:
    """Add to `fine` the bilinear interpolant of `coarse`."""
    down, across = (_prolongation(size, k == axis) for k, size in enumerate(fine.shape))
    _transfer(_transfers.prolong, coarse, fine, down, across, team)


def _transfer(
    kernel: Callable[..., None],
    source: Floats,
    target: Floats,
    down: Floats,
    across: Floats,
    team: Team,
) -> None:
    length = max(source.shape[1], target.shape[1]) + 4
    team.map(
        lambda band: kernel(source, target, down, across, np.empty(length, source.dtype), *band),
        team.bands(*target.shape),
    )


def _restriction(size: int, faces: bool) -> Floats:
    """The weights of the three taps of each coarse place, under a line of `size` cells."""
    weights = np.empty((3, size // 2 or 1), np.float32)
    weights.T[:] = (0.25, 0.5, 0.25) if faces else (0.5, 0.5, 0)
    if faces:
        weights[:, -1] = 0  # The last face is on the boundary.
    elif size % 2:
        weights[:, -1] = 1 / 3
    return weights


def _prolongation(size: int, faces: bool) -> Floats:
    """The weights of the three taps of each place on a line of `size` cells."""
    weights = np.empty((3, size), np.float32)
    weights.T[0::2] = (0.5, 0.5, 0) if faces else (0.25, 0.75, 0)
    weights.T[1::2] = (0, 1, 0) if faces else (0, 0.75, 0.25)
    if faces:
        weights[0, 0] = 0  # The boundary face before the line is not stored.
    return weights
