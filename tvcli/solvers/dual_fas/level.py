"""One grid of the hierarchy: its problem, and the steps that a cycle takes on it."""

import math

from tvcli.parallel.team import Team
from tvcli.solvers import grids, tv
from tvcli.solvers.base import Floats
from tvcli.solvers.dual_fas import _smoother, _transfer

UNBOUNDED = math.inf
STIFF = 0.5
"""Where the stiffness w is at least this, the error reaches only a cell or two."""


class DualLevel:
    """Minimise ½|z + div p|² − f·p + ½w·p² over |p| ≤ α.

    With no load (f, w) that is the dual of the TV model. A coarse level holds the equation of a
    correction, which has a load, no data and no bound.
    """

    def __init__(
        self,
        z: Floats | None,
        alpha: float,
        team: Team,
        load: Floats | None = None,
        coarser: "DualLevel | None" = None,
    ) -> None:
        self.z, self.alpha, self.team, self.coarser = z, alpha, team, coarser
        self.load = load
        """The planes f₀, f₁, w₀ and w₁."""
        given = load if z is None else z
        assert given is not None
        self.shape = given.shape[-2:]
        self.p = grids.zeros((2, *self.shape), given.dtype)
        self.radius = tv.feasible_radius(alpha, self.p)

    def smooth(self, axis: int, sweeps: int = 1) -> None:
        """Do Gauss-Seidel sweeps on each tile, along `axis` and then along the axes in turn."""
        self.team.check()
        rows, columns = self.shape
        tile_rows = -(-rows // _smoother.TILE)
        # Rows of tiles that do not touch each other can be smoothed at the same time.
        for parity in range(min(2, tile_rows)):
            shape = (tile_rows + 1 - parity) // 2, _smoother.TILE * columns
            self.team.over_rows(
                _smoother.smooth,
                shape,
                self.p,
                self.z,
                self.load,
                self.radius,
                axis,
                sweeps,
                parity,
            )

    def restrict(self, coarse: "DualLevel") -> None:
        """Set up on `coarse` the equation for the best correction to p."""

        def band(start: int, stop: int) -> None:
            assert coarse.load is not None
            scratch = grids.scratch(15, self.p)
            _transfer.restrict(
                self.p, self.z, self.load, self.radius, coarse.load, scratch, start, stop
            )
            coarse.p[:, start:stop] = 0

        self.team.over_rows(band, (coarse.shape[0], 2 * self.shape[1]))

    def is_stiff(self) -> bool:
        """Whether the load holds every p so firmly that sweeps alone solve this level."""
        assert self.load is not None
        down, right = self.load[2, :-1], self.load[3, :, :-1]
        return bool(min(down.min(initial=STIFF), right.min(initial=STIFF)) >= STIFF)

    def prolong(self, delta: Floats) -> None:
        """Add the coarse field `delta` to p, as far as the bound allows."""

        def band(start: int, stop: int) -> None:
            scratch = grids.scratch(2, self.p)
            _transfer.prolong(delta, self.p, self.radius, scratch, start, stop)

        self.team.over_rows(band, (delta.shape[1], 2 * self.shape[1]))

    def extrapolate(self, old: Floats, beta: float) -> Floats:
        """Add `beta` times p − `old` to p, which takes over that array. Return the former p."""
        self.team.over_rows(_transfer.extrapolate, self.shape, self.p, old, beta, self.radius)
        former, self.p = self.p, old
        return former


def hierarchy(z: Floats, alpha: float, levels: int | None, team: Team) -> DualLevel:
    """The finest level for `z`, linked to its coarser ones. `z` must be no taller than wide."""
    finest = level = DualLevel(z, alpha, team)
    depth = 1
    while level.shape[1] >= 4 and depth != levels:
        rows, columns = level.shape
        load = grids.empty((4, max(rows // 2, 1), columns // 2), z.dtype)
        level.coarser = level = DualLevel(None, UNBOUNDED, team, load)
        depth += 1
    return finest
