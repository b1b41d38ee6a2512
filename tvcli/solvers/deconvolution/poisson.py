"""min Σ M(Ku − f·log Ku) + weight·Σ|A√u| over u ≥ 0, for photon counts f.

M is 1 on the voxels that were observed, and A is the Hessian. The square root makes the penalty as
strong as the photon noise at every brightness. Each iteration is a gradient step with momentum,
scaled voxel by voxel; with no penalty and no momentum it would be one of Richardson and Lucy. The
momentum is that of Kim and Fessler, "Optimized first-order methods for smooth convex minimization".
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.deconvolution import _poisson, coarse
from tvcli.solvers.deconvolution.base import Deconvolution
from tvcli.solvers.deconvolution.domain import Domain, is_symmetric, margins
from tvcli.solvers.deconvolution.slices import SliceDomain
from tvcli.solvers.deconvolution.totals import with_total_light

Stencil: TypeAlias = tuple[Floats, Floats, int, NDArray[np.intp], Floats]
"""The arguments r, omega, guard, strides and scales of the kernels."""

# These two are shares of the mean brightness.
ROOT_SHIFT = 0.03
"""Added under the square root, whose slope would otherwise be infinite at zero."""
FLOOR = 0.001
"""The least value of a voxel. The steps are proportional to it, so zero could never be left."""
OVERSHOOT = 0.9
"""The share of its last gradient step by which the extrapolation goes further. At 1, the total
brightness would oscillate for ever."""
FEWEST_TO_HALVE, COARSE_ITERATIONS = 32, 200
COARSE_WEIGHT = {2: 1.2, 3: 0.6}
"""The share of the penalty that the coarse grid gets, in a plane and in a volume."""
WARM_UP = 14
"""The first steps are short because the momentum is still building, so they are not tested."""


@dataclass(frozen=True, kw_only=True)
class PoissonDeconvolution(Deconvolution):
    """It stops when an iteration changes the picture by `tol` times its RMS."""

    gap: ClassVar[int] = 0

    mean: float
    """The mean number of photons in a voxel of the whole channel."""
    gain: float = 1.0
    """The data's units for each photon."""
    offset: float = 0.0
    """The value at which the variance would be zero. Below zero, it stands for read noise."""
    softness: float = 0.001
    """Added to the squared Hessian, as a share of the mean, to make the penalty differentiable."""
    conserve: bool = True
    """Whether the picture is given the total brightness of the data."""
    model: str = field(default="poisson", init=False)
    tol: float = 8e-3
    max_iter: int = 500

    @property
    def black(self) -> float:
        """The least value of the result."""
        return max(self.offset, 0.0)

    def padded(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        if len(shape) < 3:
            return super().padded(shape)
        return shape[0] + 2 * self._depth_margin, *super().padded(shape)[1:]

    def domain(self, problem: Problem, team: Team) -> Domain:
        shape = problem.data.shape
        kind = SliceDomain if len(shape) == 3 else Domain
        return kind(shape, self.padded(shape), self.psf, self.dtype, team)

    def iterate(self, problem: Problem, team: Team) -> Steps:
        domain = self.domain(problem, team)
        descent = _Descent(self, problem, domain, self._coarse_start(problem, domain))
        picture = partial(descent.picture, last=True)
        yield Step(0, math.inf, {}, picture, descent.picture)
        iteration = 0
        while True:
            energy = descent.differentiate() * self.mean
            iteration += 1
            change = descent.step(iteration)
            error = change if iteration > WARM_UP else math.inf
            measures = {"energy": energy, "change": change}
            yield Step(iteration, error, measures, picture, descent.picture)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # Six arrays with their temporaries, the PSF's spectrum, and the picture.
        halves = 14 + (1 if is_symmetric(self.psf) else 2) * (2 if self.psf.ndim == 3 else 1)
        return halves * self.dtype.itemsize // 2 + data.itemsize

    def _coarse_start(self, problem: Problem, domain: Domain) -> Floats | None:
        """The solution on a grid of half the rows and columns, enlarged to fill `domain`.

        Haze settles slowly, but it is smooth, and there an iteration costs a quarter as much.
        """
        if min(problem.data.shape[-2:]) < FEWEST_TO_HALVE:
            return None
        spacing = self.spacing or (1,) * self.psf.ndim
        solver = replace(
            self,
            psf=coarse.halved_psf(self.psf),
            # Second differences are four times as large there.
            weight=self.weight * COARSE_WEIGHT[self.psf.ndim] / 4,
            softness=16 * self.softness,
            spacing=(*spacing[:-2], 2 * spacing[-2], 2 * spacing[-1]),
        )
        problem = coarse.halved(problem)
        small = solver.domain(problem, domain.team)
        descent = _Descent(solver, problem, small, None)
        for iteration in range(1, min(COARSE_ITERATIONS, 4 * self.max_iter)):
            domain.team.check()
            descent.differentiate()
            if descent.step(iteration) <= self.tol / 2 and iteration > WARM_UP:
                break
        return coarse.enlarged(descent.u, small, domain)

    @cached_property
    def _depth_margin(self) -> int:
        """A margin that would cover most of the PSF's depth covers it all, which fits better."""
        margin, radius = margins(self.psf)[0], len(self.psf) // 2
        return radius if 2 * margin > radius else margin


class _Descent:
    """The state of the iteration, in units of the mean brightness."""

    def __init__(
        self, solver: PoissonDeconvolution, problem: Problem, domain: Domain, start: Floats | None
    ) -> None:
        self._solver, self._problem, self._domain = solver, problem, domain
        self._weight = solver.weight / math.sqrt(solver.mean)
        self._unit = solver.gain * solver.mean
        self._background = (solver.black - solver.offset) / self._unit

        self.u = self._first_guess() if start is None else start
        np.maximum(self.u, FLOOR, out=self.u)
        self._gradient = domain.array()

        axes = [axis for axis, size in enumerate(domain.shape) if size > 1] or [0]
        strides = np.array(self.u.strides, np.intp)[axes] // self.u.itemsize
        guard = 2 * int(strides.sum())
        # The roots r are needed only between transforms, so they share the memory of the spectrum.
        spectrum = domain.spectrum()
        r = np.zeros(2 * spectrum.size + 2 * guard, domain.dtype)
        self._spectrum = r[guard:-guard].view(spectrum.dtype).reshape(spectrum.shape)
        self._r = r[guard : guard + self.u.size].reshape(domain.shape)
        del spectrum
        # The Hessian is taken only where its stencil lies inside the domain: omega is 0 elsewhere.
        omega = np.zeros(self.u.size + 2 * guard, domain.dtype)
        inner = tuple(slice(1, -1) if axis in axes else slice(None) for axis in range(self.u.ndim))
        omega[guard:-guard].reshape(domain.shape)[inner] = 1
        self._stencil: Stencil = (r, omega, guard, strides, solver.axis_scales()[axes])

        self._sensitivity = domain.array()
        self._sensitivity[domain.frame] = True if problem.known is None else problem.known
        domain.blur(self._sensitivity, self._sensitivity, self._spectrum, adjoint=True)
        np.maximum(self._sensitivity, 1e-4, out=self._sensitivity)
        self.u *= self._shortfall()
        np.maximum(self.u, FLOOR, out=self.u)
        self._y = self.u.copy()

    def differentiate(self) -> float:
        """Prepare the gradient at the extrapolated point y, and return the energy there."""
        domain, gradient = self._domain, self._gradient
        domain.blur(self._y, gradient, self._spectrum)
        misfit = sum(domain.in_blocks(self._compare, self._problem.data))
        domain.clear_padding(gradient)
        domain.blur(gradient, gradient, self._spectrum, adjoint=True)
        domain.in_blocks(self._take_roots, self._y)
        weigh = partial(_poisson.weigh, *self._stencil, self._solver.softness)
        penalty = sum(domain.in_blocks(lambda part: weigh(*self._flat(part)), self.u))
        return float(misfit + self._weight * penalty)

    def step(self, iteration: int) -> float:
        """Move u and y. Return the RMS change of u inside the frame, over its RMS there."""
        domain = self._domain
        first, *rest = domain.frame
        step = partial(_poisson.step, *self._stencil)
        gradient, sensitivity = self._gradient.ravel(), self._sensitivity.ravel()
        u, y = self.u.ravel(), self._y.ravel()
        momenta = (iteration - 1) / (iteration + 1), OVERSHOOT * iteration / (iteration + 1)

        def move(part: slice) -> tuple[float, float]:
            inside = self.u[max(part.start, first.start) : min(part.stop, first.stop), *rest]
            before = inside.copy()
            step(gradient, sensitivity, u, y, self._weight, FLOOR, *momenta, *self._flat(part))
            size = _dot(before, before)
            before -= inside
            return _dot(before, before), size

        change, size = map(math.fsum, zip(*domain.in_blocks(move, self.u), strict=True))
        return math.sqrt(change / size)

    def picture(self, *, last: bool = False) -> Floats:
        """The frame of u in the data's units. The `last` one frees the state first."""
        solver, domain = self._solver, self._domain
        image = self.u[domain.frame]
        if solver.conserve:
            # The penalty dims u a little, which a common factor undoes.
            factor = self._shortfall()
            if last:
                del self._y, self._sensitivity, self._stencil, self._r, self._spectrum
            blurred = self._gradient[domain.frame]
            image = with_total_light(image, blurred, solver.psf, domain.team)
            image *= factor
        result: Floats = np.multiply(image, self._unit, dtype=self._problem.data.dtype)
        result += solver.black
        return result

    def _first_guess(self) -> Floats:
        """The counts, continued into the margin and filtered with [1, 2, 1]/4 along each axis."""
        sizes = zip(self._domain.frame, self._domain.shape, strict=True)
        widths = [(part.start, size - part.stop) for part, size in sizes]
        u = np.pad(self._counts(slice(None)) - self._background, widths, "edge")
        for axis in range(u.ndim):
            lines = np.moveaxis(u, axis, 0)
            lines[1:-1] = (lines[:-2] + lines[2:]) / 4 + lines[1:-1] / 2
        return u

    def _shortfall(self) -> float:
        """The light that was measured, over that of Ku, which is left in the gradient's array."""
        domain, data, known = self._domain, self._problem.data, self._problem.known
        domain.blur(self.u, self._gradient, self._spectrum)
        fitted = (data < self._solver.ceiling) & (True if known is None else known)
        light = data.sum(where=fitted, dtype=float) - self._solver.black * np.count_nonzero(fitted)
        predicted = self._gradient[domain.frame].sum(where=fitted, dtype=float)
        return float(max(light, 0) / self._unit / predicted) if predicted > 0 else 1.0

    def _take_roots(self, part: slice) -> None:
        roots = np.add(self._y[part], ROOT_SHIFT, out=self._r[part])
        np.sqrt(roots, out=roots)

    def _counts(self, part: slice) -> Floats:
        counts = self._problem.data[part] - self._solver.offset
        counts *= 1 / self._unit
        return np.asarray(np.maximum(counts, 0, out=counts), self._domain.dtype)

    def _compare(self, part: slice) -> float:
        """Replace Ky by M(1 − f/Ky) in part of the frame, and return its divergence from f."""
        view, counts = self._gradient[self._domain.frame][part], self._counts(part)
        expected = np.maximum(view, FLOOR / 2)
        expected += self._background
        # A pixel pulls on nothing once its count is replaced by what was expected.
        if self._solver.ceiling < math.inf:
            saturated = self._problem.data[part] >= self._solver.ceiling
            np.copyto(counts, np.maximum(counts, expected), where=saturated)
        if self._problem.known is not None:
            np.copyto(counts, expected, where=~self._problem.known[part])
        ratio = counts / expected
        np.subtract(1, ratio, out=view)
        ratio += 1e-30
        expected -= counts
        return float(expected.sum()) + _dot(counts, np.log(ratio, out=ratio))

    def _flat(self, part: slice) -> tuple[int, int]:
        """The range of flat indices that a slice of the first axis covers."""
        size = self.u[0].size
        return part.start * size, min(part.stop, len(self.u)) * size


def _dot(first: Floats, second: Floats) -> float:
    """Unlike BLAS, this starts no threads of its own."""
    return float(np.einsum("i,i->", first.ravel(), second.ravel()))
