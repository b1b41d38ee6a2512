"""One grid of the hierarchy: its problem, and the steps that a cycle takes on it."""

import math
from dataclasses import dataclass

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers import tv
from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas import _smoother, _transfer

UNBOUNDED = math.inf


@dataclass
class DualLevel:
    """Minimise ½|z + div p|² − f·p + ½w·p² over |p| ≤ α.

    With no load (f, w) that is the dual of the TV model. A coarse level holds the equation of a
    correction, which has a load, no data and no bound.
    """

    z: Floats
    alpha: float
    team: Team
    load: Floats | None = None
    """The planes f₀, f₁, w₀ and w₁."""
    coarser: "DualLevel | None" = None

    def __post_init__(self) -> None:
        self.p: Floats = np.zeros((2, *self.z.shape), self.z.dtype)
        self.u: Floats = np.empty_like(self.z)
        self.radius = tv.feasible_radius(self.alpha, self.p)

    def update_picture(self) -> None:
        """Set u = z + div p."""
        tv.primal(self.z, self.p, self.u, self.team)

    def smooth(self, axis: int) -> None:
        """Do one Gauss-Seidel sweep over the lines along `axis`."""
        self.team.check()
        rows, columns = self.z.shape
        tile_rows = -(-rows // _smoother.TILE)
        # Rows of tiles that do not touch each other can be smoothed at the same time.
        for parity in range(min(2, tile_rows)):
            shape = (tile_rows + 1 - parity) // 2, _smoother.TILE * columns
            self.team.over_rows(
                _smoother.smooth, shape, self.z, self.load, self.p, self.radius, axis, parity
            )

    def restrict(self, coarse: "DualLevel") -> None:
        """Set up on `coarse` the equation for the best correction to p."""

        def band(start: int, stop: int) -> None:
            assert coarse.load is not None
            scratch = np.empty((3, 4 * self.z.shape[1]), self.z.dtype)
            _transfer.restrict(
                self.u, self.load, self.p, self.radius, coarse.load, scratch, start, stop
            )

        self.update_picture()
        self.team.over_rows(band, (len(coarse.z), 2 * self.z.shape[1]))
        coarse.p.fill(0)

    def prolong(self, delta: Floats) -> None:
        """Add the coarse field `delta` to p, as far as the bound allows."""

        def band(start: int, stop: int) -> None:
            scratch = np.empty((2, self.z.shape[1]), self.z.dtype)
            _transfer.prolong(delta, self.p, self.radius, scratch, start, stop)

        self.team.over_rows(band, (delta.shape[1], 2 * self.z.shape[1]))

    def extrapolate(self, old: Floats, beta: float) -> None:
        """Add `beta` times p − `old` to p, and keep the former p in `old`."""
        self.team.over_rows(_transfer.extrapolate, self.z.shape, self.p, old, beta, self.radius)


def hierarchy(z: Floats, alpha: float, levels: int | None, team: Team) -> DualLevel:
    """The finest level for `z`, linked to its coarser ones. `z` must be no taller than wide."""
    finest = level = DualLevel(z, alpha, team)
    depth = 1
    while level.z.shape[1] >= 4 and depth != levels:
        rows, columns = level.z.shape
        shape = max(rows // 2, 1), columns // 2
        coarse = DualLevel(
            np.zeros(shape, z.dtype), UNBOUNDED, team, np.zeros((4, *shape), z.dtype)
        )
        level.coarser = level = coarse
        depth += 1
    return finest
