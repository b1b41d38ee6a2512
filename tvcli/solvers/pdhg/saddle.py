"""The arrays of one TV problem as a saddle point: the picture u against the dual field p."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from tvcli.parallel.team import Team
from tvcli.solvers import grids, precision, tv
from tvcli.solvers.base import Floats
from tvcli.solvers.pdhg import _kernels
from tvcli.solvers.pdhg.lattice import Lattice
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tv import feasible_radius, wavefront
from tvcli.solvers.tv.data_terms import SQUARED_ERROR, DataTerm

ANISOTROPIC_ROUNDING = 4
"""The anisotropic gap levels off at up to twice the usual floor, and must pass this one first."""
STRIP_PIXELS = 1 << 18


class Saddle:
    """α·TV(u) plus a data term in z, which is `data` normalised and with the axes of `lattice`.

    It starts from u = z and p = 0.
    """

    def __init__(
        self,
        data: Floats,
        scale: Scale,
        lattice: Lattice,
        alpha: float,
        dtype: DTypeLike,
        team: Team,
        *,
        anisotropic: bool = False,
        term: DataTerm = SQUARED_ERROR,
    ) -> None:
        self.data, self.scale, self.lattice, self.team = data, scale, lattice, team
        self.alpha, self.anisotropic, self.term = alpha, anisotropic, term
        self.axes = (0, 1, 2) if lattice.slopes[1] else (0, 2)
        """The axis along which each component of p lies."""
        shape = lattice.fold(data).shape
        # One allocation causes fewer page faults than three, and those cost many iterations' time.
        block = grids.zeros((1 + len(self.axes), *shape), dtype)
        self.z, self.p, self.u = block[0], block[1:], grids.empty(shape, dtype)
        self._over_strips(self._start)
        self.extrapolated = self.z.copy() if term.extrapolates else None
        self.bounds = self.term.bounds(self.z)

    def advance(self, steps: Floats) -> None:
        """Do an iteration for each row (τ, θ) of `steps`."""
        radius = feasible_radius(self.alpha, self.p)
        arrays = (self.z, self.u, self.extrapolated, self.p)
        kernel = partial(_kernels.advance, *arrays, *self.lattice.slopes, radius, self.anisotropic)
        wavefront.sweep(kernel, steps, self.u, self.team)

    def certify(self) -> tuple[float, float]:
        """J(u), and a bound on the relative gap (J(u) − D(p))/J(u)."""
        return tv.certify(
            self.z,
            self.u,
            self.p,
            self.alpha,
            self.team,
            anisotropic=self.anisotropic,
            slopes=self.lattice.slopes,
            bounds=self.bounds,
        )[:2]

    def exhausted(self, gap: float, energy: float) -> bool:
        """Whether rounding allows no smaller gap. If that is so in float32, switch to float64."""
        floor = precision.rounding_floor(self.u, self.alpha, energy)
        if self.anisotropic and self.u.dtype == np.float32:
            floor *= ANISOTROPIC_ROUNDING
        return precision.exhausted(gap, floor, self.u.dtype, self._widen)

    def _widen(self) -> None:
        del self.z
        self.p = self.p.astype(np.float64)
        self.u = self.u.astype(np.float64)
        if self.extrapolated is not None:
            self.extrapolated = self.extrapolated.astype(np.float64)
        self.z = self.scale.normalise(self.lattice.fold(self.data), np.float64)
        self.bounds = self.term.bounds(self.z)

    def image(self) -> Floats:
        """u in the data's units and shape. This ends the solve."""
        del self.z, self.p, self.extrapolated
        u = self.u.astype(np.result_type(self.u, self.data), copy=False)
        self._over_strips(lambda strip: self.scale.restore(u[strip]))
        return self.lattice.unfold(u, self.data.shape)

    def snapshot(self) -> Floats:
        """A copy of u in the data's units and shape."""
        return self.lattice.unfold(self.scale.restore(self.u.copy()), self.data.shape)

    def _start(self, strip: slice) -> None:
        self.scale.normalise_into(self.z[strip], self.lattice.fold(self.data)[strip])
        self.u[strip] = self.z[strip]

    def _over_strips(self, work: Callable[[slice], object]) -> None:
        """Call `work` on strips that fit the cache, a band of them to each thread."""
        lines, width = len(self.u), self.u[0].size
        height = max(1, STRIP_PIXELS // width)

        def band(start: int, stop: int) -> None:
            for first in range(start, stop, height):
                work(slice(first, min(first + height, stop)))

        self.team.over_rows(band, (lines, width // tv.SINGLE_PASS))
