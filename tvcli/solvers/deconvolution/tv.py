"""min ½Σ M(Ku − f)² + weight·Σ Huber(|Du|), where M is 1 on the pixels that were observed.

D holds both one-sided differences along each axis, over √2, so that DᵀD is the Laplacian. ADMM
splits v = Ku and z = Du, with scaled multipliers d and e. The step for u is then a division of
spectra, and the mask enters only the pointwise step for v: Almeida and Figueiredo, "Deconvolving
images with unknown boundaries using the alternating direction method of multipliers" (2013).

Only the sums v + d and z + e are stored, since each step recovers both terms from their sum.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.deconvolution import _tv
from tvcli.solvers.deconvolution.base import Deconvolution
from tvcli.solvers.deconvolution.domain import Domain
from tvcli.solvers.deconvolution.refinement import refine
from tvcli.solvers.scaling import Scale

CORNER = 0.03
"""Slopes below this share of the contrast are penalised by their square, and so make no stairs."""
THRESHOLD = 0.6
"""ADMM's shrinkage threshold as a share of the contrast. It affects only the speed."""


@dataclass(frozen=True, kw_only=True)
class TvDeconvolution(Deconvolution):
    """It stops when an iteration changes the picture by an RMS of `tol` times the contrast."""

    gap: ClassVar[int] = 8

    contrast: float
    """The standard deviation of the whole channel."""
    sigma: float = 0.0
    """The noise that the second stage allows for. With 0, the result is the TV minimiser itself."""
    model: str = field(default="tv", init=False)
    max_iter: int = 500

    def iterate(self, problem: Problem, team: Team) -> Steps:
        scale = Scale(Scale.of(problem.data, team).offset, self.contrast, problem.data.dtype)
        domain = self.domain(problem, team)
        admm = _Admm(self, problem, scale, domain, team)

        def snapshot() -> Floats:
            return scale.restore(admm.u[domain.frame].copy())

        def picture() -> Floats:
            if self.sigma and min(domain.shape[-2:]) > 1:
                noise = (self.sigma / self.contrast) ** 2
                refine(admm.u, admm.finish(), noise, domain, team)
            return snapshot()

        iteration = 0
        while True:
            energy, change = admm.split()
            measures = {"energy": energy * scale.area} | ({"change": change} if iteration else {})
            yield Step(
                iteration, change if iteration > 1 else math.inf, measures, picture, snapshot
            )
            admm.solve()
            iteration += 1

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # Ten arrays and a half, the slopes, and room for the small temporaries.
        return (12 + 2 * self.psf.ndim) * self.dtype.itemsize

    def overlap(self, grey_level: float) -> int:
        # The inverse of a camera shake echoes an edge several widths of the PSF away.
        return super().overlap(grey_level) if self.psf.ndim == 3 else 16 + 4 * max(self.psf.shape)


class _Admm:
    """The state of the iteration, in units of the contrast."""

    def __init__(
        self, solver: TvDeconvolution, problem: Problem, scale: Scale, domain: Domain, team: Team
    ) -> None:
        self._domain, self._team = domain, team
        self._weight = float(solver.weight / scale.unit)
        self._scales = solver.axis_scales() * math.sqrt(0.5)
        self._neighbours = _neighbouring_rows(domain.shape)
        self._spectra = domain.spectrum(), domain.spectrum()

        fit_penalty = 0.8 * math.sqrt(self._weight)
        self._share = 1 / (1 + fit_penalty)
        self._ratio = self._weight / THRESHOLD / fit_penalty
        self._reciprocal = np.abs(domain.transfer) ** 2
        for factor, frequency in zip(self._scales, domain.frequencies(), strict=True):
            self._reciprocal += self._ratio * 8 * (factor * np.sin(np.pi * frequency)) ** 2
        np.reciprocal(self._reciprocal, out=self._reciprocal)

        self.u = domain.array()
        scale.normalise_into(self.u[domain.frame], problem.data)
        saturated = self.u[domain.frame][problem.data >= solver.ceiling]
        self._ceiling = float(saturated.min(initial=math.inf))
        self.data = domain.array(np.nan)
        """NaN wherever nothing was observed."""
        known = True if problem.known is None else problem.known
        np.copyto(self.data[domain.frame], self.u[domain.frame], where=known)
        self._observed = max(1, int(np.count_nonzero(self.data == self.data)))
        domain.extend(self.u)
        self._previous, self._blurred = self.u.copy(), domain.array()
        domain.blur(self.u, self._blurred, self._spectra[0])
        self._fit_sum = self._blurred.copy()
        self._slope_sums = np.zeros((2 * self.u.ndim, *_rows(self.u).shape), domain.dtype)
        self._kept = _rows(domain.array())
        self._sums = np.zeros((len(self._kept), 3))

    def split(self) -> tuple[float, float]:
        """Update v, z and the multipliers. Return the energy of u, and its RMS change."""
        arrays = map(_rows, (self.data, self.u, self._previous, self._blurred, self._fit_sum))
        shape = self._kept.shape
        self._team.over_rows(_tv.fit, shape, *arrays, self._share, self._ceiling, self._sums)
        slopes = (self._slope_sums, self._kept, self._neighbours, self._scales)
        self._team.over_rows(
            _tv.shrink, shape, _rows(self.u), *slopes, THRESHOLD, CORNER, self._sums
        )
        misfit, change, variation = self._sums.sum(axis=0).tolist()
        return misfit / 2 + self._weight * variation, math.sqrt(change / self._observed)

    def solve(self) -> None:
        """Solve (KᵀK + ratio·DᵀD)u = Kᵀ(v − d) + ratio·Dᵀ(z − e), and blur that u."""
        domain, (fit, smooth) = self._domain, self._spectra
        self.u, self._previous = self._previous, self.u
        slopes = (self._slope_sums, self._kept, self._neighbours, self._scales * self._ratio)
        self._team.over_rows(_tv.adjoint, self._kept.shape, *slopes, _rows(self.u))
        domain.forward(self.u, smooth)
        domain.forward(self._blurred, fit)

        def divide(part: slice) -> None:
            smooth[part] += domain.transfer[part].conj() * fit[part]
            smooth[part] *= self._reciprocal[part]
            np.multiply(smooth[part], domain.transfer[part], out=fit[part])

        domain.in_blocks(divide, fit)
        domain.inverse(smooth, self.u)
        domain.inverse(fit, self._blurred)

    def finish(self) -> Floats:
        """Free the state, and return f − Ku where f was observed, and 0 elsewhere."""
        residual = self._blurred
        self._domain.blur(self.u, residual, self._spectra[0])
        np.subtract(self.data, residual, out=residual)
        residual[np.isnan(residual) | (self.data >= self._ceiling)] = 0
        del self._slope_sums, self._kept, self._spectra, self._fit_sum, self._previous, self.data
        return residual


def _rows(array: Floats) -> Floats:
    return array.reshape(-1, array.shape[-1])


def _neighbouring_rows(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """For each row, the next row and the one before along every axis but the last."""
    rows = np.arange(math.prod(shape[:-1]), dtype=np.intp).reshape(shape[:-1])
    shifted = [np.roll(rows, shift, axis).ravel() for axis in range(rows.ndim) for shift in (-1, 1)]
    return np.column_stack(shifted)
