"""One level of the multigrid hierarchy: its unknowns, its smoothers and its residual."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.curvature import _boxes, _sweeps
from tvcli.solvers.curvature.model import LevelCoefficients
from tvcli.solvers.passes import run_in_one_pass

Pass: TypeAlias = Callable[[Floats, int, int], None]
"""Takes scratch rows, and the start and the stop of the rows to work on."""

STRIP_PIXELS = 1 << 20
"""A sweep in reading order looks for an interruption after this many pixels."""


class SquaredNorms(NamedTuple):
    """Sums of squares over a level."""

    curvature: float
    """Of div ω."""
    penalty: float
    """Of a − gω."""
    face_residual: float
    """Of the change that relaxing each face alone would make to gω."""
    removed: float
    """Of f − u."""
    residual: float
    """Of the residual of the equation of u."""

    def energy(self, model: LevelCoefficients) -> float:
        return (self.removed + model.gamma * (model.ell * self.curvature + self.penalty)) / 2

    def whole_residual(self, model: LevelCoefficients) -> float:
        """Of both equations. That of ω counts by the flux that it still has to change."""
        return math.sqrt(self.residual + model.gamma**2 * self.face_residual)


@dataclass
class StaggeredLevel:
    """`w[k]` is ω on the face after each cell along axis k, and zero on that axis's last line."""

    model: LevelCoefficients
    f: Floats
    u: Floats
    w: Floats
    work: Floats
    """Scratch planes. The paper's GGS needs five, and everything else four."""
    team: Team
    rhs: Floats | None = None
    """The right side of the equations of ω, on a coarse level of the published cycle."""
    frozen: Floats | None = None
    """(A, B, G, ρ) on each face, where the level holds the linear equations of a correction."""

    @classmethod
    def start(
        cls, model: LevelCoefficients, f: Floats, u: Floats, team: Team, planes: int = 4
    ) -> Self:
        """Begin at `u` and ω = 0, with that many scratch `planes`."""
        w, work = np.zeros((2, *f.shape), f.dtype), np.zeros((planes, *f.shape), f.dtype)
        return cls(model, f, u, w, work, team)

    @classmethod
    def papers_start(cls, model: LevelCoefficients, f: Floats, team: Team) -> Self:
        """Begin as the paper does, at u = f and ω = a/g."""
        level = cls.start(replace(model, ell=0.0), f, f.copy(), team, planes=5)
        level.relax_faces()  # With l = 0 this solves each face's equation exactly.
        level.model = model
        return level

    def face_passes(self) -> list[Pass]:
        """Sweep ω in four colours, and leave in `work` what `cell_pass` needs."""
        model = self.model
        state = (self.u, self.w, self.frozen, model.ell)
        return [
            *(partial(_sweeps.relax_down, *state, model.beta, self.work, k) for k in (0, 1)),
            partial(_sweeps.relax_across, self.f, *state, model.gamma, model.beta, self.work),
        ]

    def cell_pass(self, last: Floats, step: float, momentum: float) -> Pass:
        """Sweep u in two colours, and extrapolate from the `last` result, which this replaces."""
        arguments = (self.u, last, self.work, self.model.gamma, step, momentum)
        return lambda _, start, stop: _sweeps.relax_cells(*arguments, start, stop)

    def run(self, *passes: Pass) -> None:
        # The first row takes these zeros for the row above it, before any pass has reset them.
        self.work[[0, 3], -1] = 0

        def with_scratch(each: Pass, start: int, stop: int) -> None:
            each(np.zeros((3, self.u.shape[1] + 1), self.u.dtype), start, stop)

        kernels = [partial(with_scratch, each) for each in passes]
        run_in_one_pass(kernels, self.u.shape, self.team, reach=1)

    def relax_faces(self) -> None:
        self.run(*self.face_passes())

    def sweep_locally(self, step: float = 1.0, zeta: int = 1, eta: int = 1) -> None:
        """One outer iteration of the paper's LGS, which is its Algorithm 2."""
        state = (self.f, self.u, self.w, self.rhs, self.model.ell)
        self._in_order(_boxes.local_sweep, *state, *self._flux_settings, step, zeta, eta)

    def sweep_globally(self, zeta: int = 1) -> None:
        """One outer iteration of the paper's GGS, which is its Algorithm 1."""
        self._in_order(_boxes.freeze, self.f, self.u, self.w, *self._flux_settings, self.work)
        for _ in range(zeta):
            self._in_order(_boxes.global_sweep, self.u, self.w, self.rhs, self.model.ell, self.work)

    def residual(self) -> SquaredNorms:
        """Set `work[:2]` to the residuals of ω, and `work[2]` to that of u."""
        model, sums = self.model, np.zeros((len(self.u), len(SquaredNorms._fields)))
        state = (self.u, self.w, self.frozen)
        self.run(
            partial(_sweeps.face_residual, *state, model.ell, model.beta, self.work, sums),
            partial(_sweeps.cell_residual, self.f, self.u, model.gamma, self.work, sums),
        )
        if self.rhs is not None:
            self.work[:2] += self.rhs
        norms = SquaredNorms(*sums.sum(axis=0).tolist())
        if not model.averages:
            return norms
        cells = self.work[2]
        self._in_order(_boxes.cell_residual, self.f, self.u, self.w, *self._flux_settings, cells)
        return norms._replace(residual=_sum_of_squares(cells))

    def papers_norm(self, unit: float) -> float:
        """The norm of the three residuals that `residual` has just left in `work`.

        The paper adds residuals of unlike units, so the norm has to be taken on its own scale.
        `unit` is what 1 on this level is on that scale.
        """
        faces = self.model.gamma * unit * math.sqrt(_sum_of_squares(self.work[:2]))
        return math.hypot(math.sqrt(_sum_of_squares(self.work[2])), faces)

    def linearised(self, axis: int) -> Floats:
        """A, B and G of the equations of a correction, on the inner faces along `axis`."""
        if self.frozen is not None:
            return self.frozen[:3, axis]
        self.run(partial(_sweeps.linearise, self.u, self.w, self.model.beta, axis, self.work))
        return self.work[:3]

    @property
    def _flux_settings(self) -> tuple[float, float, bool]:
        return self.model.gamma, self.model.beta, self.model.averages

    def _in_order(self, kernel: Callable[..., None], *args: object) -> None:
        rows, columns = self.u.shape
        height = max(1, STRIP_PIXELS // columns)
        for start in range(0, rows, height):
            self.team.check()
            kernel(*args, start, min(start + height, rows))


def _sum_of_squares(values: Floats) -> float:
    flat = values.ravel()
    return float(np.einsum("i,i->", flat, flat, dtype=np.float64))
