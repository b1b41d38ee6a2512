"""The algorithm as Chen, Dong and Hintermüller print it, with its errata corrected."""

from dataclasses import dataclass, replace
from itertools import count
from typing import Any, ClassVar

import numpy as np

from tvcli.options.dual_fas import Start
from tvcli.parallel.team import Team
from tvcli.solvers import tv
from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.dual_fas import _published
from tvcli.solvers.dual_fas.base import PAPER_MU, DualSolver
from tvcli.solvers.precision import normal_weight
from tvcli.solvers.scaling import Scale
from tvcli.solvers.stall import StallDetector
from tvcli.solvers.tv import fields
from tvcli.solvers.tv.stopping import StoppingRule

COARSEST_SWEEPS = 100
PIXELS_BETWEEN_CHECKS = 1 << 18


@dataclass(frozen=True)
class PenalisedOperator:
    """A(p) = mass·p − diffusion·Δp − ∇div p + γ·max(0, 1 − α/|p|)·p, on a grid of spacing 1."""

    mass: float
    diffusion: float
    gamma: float
    alpha: float

    def __call__(self, p: Floats) -> Floats:
        norm = np.maximum(fields.length(p), self.alpha)
        result: Floats = (self.mass + self.gamma * (norm - self.alpha) / norm) * p
        result -= fields.gradient(fields.divergence(p))
        if self.diffusion:
            result -= self.diffusion * fields.laplacian(p)
        return result

    def coarser(self) -> "PenalisedOperator":
        """The same equation at twice the spacing, multiplied through by 4."""
        return replace(self, mass=4 * self.mass, gamma=4 * self.gamma)

    def smooth(self, p: Floats, r: Floats, sweeps: int, team: Team) -> Floats:
        """`p` after that many sweeps on A(p) = r, along the two axes in turn."""
        terms = self.mass, self.diffusion, self.gamma, self.alpha
        padded = np.pad(p, [(0, 0), (1, 1), (1, 1)])
        for _ in range(sweeps):
            padded, r = _transpose(padded).copy(), _transpose(r).copy()
            rows, columns = r.shape[1:]
            scratch = np.empty((columns, 5))
            lines = max(1, PIXELS_BETWEEN_CHECKS // columns)
            for start in range(0, rows, lines):
                team.check()
                _published.smooth(r, padded, *terms, scratch, start, min(start + lines, rows))
        return (_transpose(padded) if sweeps % 2 else padded)[:, 1:-1, 1:-1]


@dataclass(frozen=True, kw_only=True)
class PublishedDualFasSolver(DualSolver):
    """Its coarse correction ignores the bound, so under a heavy weight its gap stalls."""

    published: ClassVar[bool] = True

    mu: float = PAPER_MU
    gamma: float = 1e12
    pre: int = 10
    post: int = 10
    init: Start = "poisson"

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data = problem.data
        scale = Scale.of(data, team)
        z, alpha = scale.normalise(data, np.float64), normal_weight(self.weight, scale.unit)
        mass, diffusion = (self.mu, 0.0) if self.regularizer == "l2" else (0.0, self.mu)
        operator, r = PenalisedOperator(mass, diffusion, self.gamma, alpha), fields.gradient(z)
        if self.init == "fmg":
            p = self.full_multigrid(operator, r, team)
        else:
            p = fields.poisson_start(z) if self.init == "poisson" else np.zeros_like(r)

        u = np.empty_like(z)

        def picture() -> Floats:
            return scale.restore(u.copy())

        rule, radius = StoppingRule.of(z, alpha), tv.feasible_radius(alpha, p)
        detector = StallDetector(patience=5, factor=0.95, growth=0.5)
        first_residual = 0.0
        for iteration in count():
            p = np.ascontiguousarray(p)
            np.add(z, fields.divergence(p), out=u)
            energy, gap, _ = tv.certify(z, u, fields.project(p, radius), alpha, team)
            residual = fields.norm(r - operator(p))
            first_residual = first_residual or residual
            measures = {
                "energy": energy * scale.area,
                "gap": gap,
                "residual": residual * scale.unit,
                "relative_residual": residual / (first_residual or 1),
            }
            paper_test = self.stop_test == "paper"
            error = measures["relative_residual"] if paper_test else rule.error(gap, energy)
            yield Step(iteration, error, measures, picture, picture)
            if detector.stalled(iteration, error):
                break
            p = self.cycle(operator, p, r, team)
        return "stalled"

    def cycle(
        self, operator: PenalisedOperator, p: Floats, r: Floats, team: Team, level: int = 1
    ) -> Floats:
        """One V-cycle of the full approximation scheme on A(p) = r."""
        if self._is_coarsest(r, level):
            sweeps = COARSEST_SWEEPS if level > 1 else self.pre + self.post
            return operator.smooth(p, r, sweeps, team)
        p = operator.smooth(p, r, self.pre, team)
        coarse, p_coarse = operator.coarser(), restrict(p)
        r_coarse = 4 * restrict(r - operator(p)) + coarse(p_coarse)
        p += prolong(self.cycle(coarse, p_coarse, r_coarse, team, level + 1) - p_coarse, p)
        return operator.smooth(p, r, self.post, team)

    def full_multigrid(
        self, operator: PenalisedOperator, r: Floats, team: Team, level: int = 1
    ) -> Floats:
        """A start for A(p) = r, from one cycle on each coarser grid."""
        if self._is_coarsest(r, level):
            return np.zeros_like(r)
        coarse, r_coarse = operator.coarser(), 4 * restrict(r)
        start = self.full_multigrid(coarse, r_coarse, team, level + 1)
        return prolong(self.cycle(coarse, start, r_coarse, team, level + 1), r)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        return 184

    def _is_coarsest(self, r: Floats, level: int) -> bool:
        return level == self.levels or min(r.shape[1:]) < 4


def restrict(p: Floats) -> Floats:
    """Full weighting about the pixels whose indices are both odd."""
    for _ in range(2):
        padded = np.pad(p, [(0, 0), (0, 1), (0, 0)])
        p = ((padded[:, :-2:2] + 2 * padded[:, 1:-1:2] + padded[:, 2::2]) / 4).swapaxes(1, 2)
    return fields.zero_edges(p)


def prolong(p: Floats, like: Floats) -> Floats:
    """Bilinear interpolation to the shape of `like`: four times the adjoint of `restrict`."""
    for size in like.shape[1:]:
        fine = np.zeros((2, size + 1, p.shape[2]))
        fine[:, 1:-1:2] = p
        fine[:, :-2:2] = p / 2
        fine[:, 2::2] += p / 2
        p = fine[:, :-1].swapaxes(1, 2)
    return fields.zero_edges(p)


def _transpose(p: Floats) -> Floats:
    """The field of the transposed image."""
    return p[::-1].swapaxes(1, 2)
