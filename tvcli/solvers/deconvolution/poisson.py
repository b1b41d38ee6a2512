"""min Σ M(Ku − f·log Ku) + weight·Σ|A√u| over u ≥ 0, for photon counts f.

M is 1 on the voxels that were observed, and A is the Hessian. The square root makes the penalty as
strong as the photon noise at every brightness. Each iteration is a gradient step with momentum,
scaled voxel by voxel; with no penalty and no momentum it would be one of Richardson and Lucy.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Problem, Step, Steps
from tvcli.solvers.deconvolution import _poisson
from tvcli.solvers.deconvolution.base import Deconvolution
from tvcli.solvers.deconvolution.domain import Domain

Stencil: TypeAlias = tuple[Floats, Floats, int, NDArray[np.intp], Floats]
"""The arguments r, omega, guard, strides and scales of the kernels."""

# These three are shares of the mean brightness.
ROOT_SHIFT = 0.1
"""Added under the square root, whose slope would otherwise be infinite at zero."""
SOFTNESS = 0.0007
"""Added to the squared Hessian, which makes the penalty differentiable."""
FLOOR = 0.001
"""The least value of a voxel. The steps are proportional to it, so zero could never be left."""
WARM_UP = 11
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
    conserve: bool = True
    """Whether the picture is given the total brightness of the data."""
    model: str = field(default="poisson", init=False)
    tol: float = 2e-3
    max_iter: int = 500

    @property
    def black(self) -> float:
        """The least value of the result."""
        return max(self.offset, 0.0)

    def iterate(self, problem: Problem, team: Team) -> Steps:
        domain = self.domain(problem, team)
        descent = _Descent(self, problem, domain)

        def picture() -> Floats:
            photons = descent.conserving() if self.conserve else descent.u[domain.frame]
            image: Floats = np.multiply(photons, self.gain * self.mean, dtype=problem.data.dtype)
            image += self.black
            return image

        yield Step(0, math.inf, {}, picture, picture)
        iteration = 0
        while True:
            energy = descent.differentiate() * self.mean
            change = descent.step(momentum=iteration / (iteration + 3))
            iteration += 1
            error = change if iteration > WARM_UP else math.inf
            yield Step(iteration, error, {"energy": energy, "change": change}, picture, picture)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # Seven arrays, their margins and temporaries, and the picture.
        return 17 * self.dtype.itemsize // 2 + data.itemsize


class _Descent:
    """The state of the iteration, in units of the mean brightness."""

    def __init__(self, solver: PoissonDeconvolution, problem: Problem, domain: Domain) -> None:
        self._solver, self._problem, self._domain = solver, problem, domain
        self._weight = solver.weight / math.sqrt(solver.mean)
        self._unit = solver.gain * solver.mean
        self._background = (solver.black - solver.offset) / self._unit
        known = problem.known
        self._observed = problem.data.size if known is None else int(np.count_nonzero(known))

        self.u = domain.array()
        self.u[domain.frame] = self._counts(slice(None)) - self._background
        domain.extend(self.u)
        _smooth(self.u)
        np.maximum(self.u, FLOOR, out=self.u)
        self._y, self._gradient = self.u.copy(), domain.array()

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
        self._sensitivity[domain.frame] = True if known is None else known
        domain.blur(self._sensitivity, self._sensitivity, self._spectrum, adjoint=True)
        np.maximum(self._sensitivity, 1e-4, out=self._sensitivity)

    def differentiate(self) -> float:
        """Prepare the gradient at the extrapolated point y, and return the energy there."""
        domain, gradient = self._domain, self._gradient
        domain.blur(self._y, gradient, self._spectrum)
        misfit = sum(domain.in_blocks(self._compare, self._problem.data))
        domain.clear_padding(gradient)
        domain.blur(gradient, gradient, self._spectrum, adjoint=True)
        domain.in_blocks(
            lambda part: np.sqrt(self._y[part] + ROOT_SHIFT, out=self._r[part]), self._y
        )
        weigh = partial(_poisson.weigh, *self._stencil, SOFTNESS)
        penalty = sum(domain.in_blocks(lambda part: weigh(*self._flat(part)), self.u))
        return float(misfit + self._weight * penalty)

    def step(self, momentum: float) -> float:
        """Move u and y. Return the RMS change of u inside the frame, over its RMS there."""
        domain = self._domain
        first, *rest = domain.frame
        step = partial(_poisson.step, *self._stencil)
        gradient, sensitivity = self._gradient.ravel(), self._sensitivity.ravel()
        u, y = self.u.ravel(), self._y.ravel()

        def move(part: slice) -> tuple[float, float]:
            inside = self.u[max(part.start, first.start) : min(part.stop, first.stop), *rest]
            before = inside.copy()
            step(gradient, sensitivity, u, y, self._weight, FLOOR, momentum, *self._flat(part))
            return np.square(inside - before).sum(), np.square(inside).sum()

        change, size = map(math.fsum, zip(*domain.in_blocks(move, self.u), strict=True))
        return math.sqrt(change / size)

    def conserving(self) -> Floats:
        """The frame of u, with the total brightness of the data. The next step overwrites it.

        The penalty dims u a little, which a common factor undoes. Light also crosses the edges of
        the frame. A Richardson-Lucy step towards Ku with mirrored edges returns that light, and
        changes nothing further inside, so tiles agree with each other.
        """
        domain, frame, known = self._domain, self._domain.frame, self._problem.known
        work, where = self._gradient, True if known is None else known
        domain.blur(self.u, work, self._spectrum)
        predicted = work[frame].copy()
        measured = self._problem.data.sum(where=where, dtype=float)
        measured = max(measured - self._solver.black * self._observed, 0) / self._unit
        factor = measured / (predicted.sum(where=where, dtype=float) or 1)

        work[frame] = self.u[frame]
        domain.mirror(work)
        domain.blur(work, work, self._spectrum)
        np.divide(predicted, np.maximum(work, FLOOR / 2, out=work)[frame], out=work[frame])
        del predicted
        domain.clear_padding(work)
        domain.blur(work, work, self._spectrum, adjoint=True)
        domain.fold(work)
        u = self.u[frame]
        corrected = work[frame]
        corrected *= u
        if u.ndim == 3:  # The correction does least harm if it is shared among all the slices.
            np.multiply(u, corrected.sum(axis=0) / u.sum(axis=0), out=corrected)
        corrected *= factor
        np.maximum(corrected, 0, out=corrected)
        return corrected

    def _counts(self, part: slice) -> Floats:
        counts: Floats = np.maximum(self._problem.data[part] - self._solver.offset, 0) / self._unit
        return counts.astype(self.u.dtype, copy=False)

    def _compare(self, part: slice) -> float:
        """Replace Ky by M(1 − f/Ky) in part of the frame, and return its divergence from f."""
        view, counts = self._gradient[self._domain.frame][part], self._counts(part)
        expected = np.maximum(view, FLOOR / 2) + self._background
        ratio = counts / expected
        known = self._problem.known
        view[...] = 1 - ratio if known is None else known[part] * (1 - ratio)
        divergence = expected - counts + counts * np.log(np.maximum(ratio, 1e-30))
        return float(divergence.sum(where=True if known is None else known[part]))

    def _flat(self, part: slice) -> tuple[int, int]:
        """The range of flat indices that a slice of the first axis covers."""
        size = self.u[0].size
        return part.start * size, min(part.stop, len(self.u)) * size


def _smooth(array: Floats) -> None:
    """Filter with [1, 2, 1]/4 along each axis, in place."""
    for axis in range(array.ndim):
        lines = np.moveaxis(array, axis, 0)
        lines[1:-1] = (lines[:-2] + lines[2:]) / 4 + lines[1:-1] / 2
