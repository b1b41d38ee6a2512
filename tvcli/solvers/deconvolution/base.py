"""What the two deconvolution solvers share."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Parameters, Problem, Solver
from tvcli.solvers.deconvolution.domain import Domain, padded_shape

FINEST_IN_FLOAT32 = 1e-5
"""A smaller tolerance than this needs float64."""
LEAST_OVERLAP = 32
"""Tiles overlap by this many pixels, or by the width of the PSF if that is more."""


@dataclass(frozen=True, kw_only=True)
class Deconvolution(Solver):
    """A solver for the picture in the frame and for the margin that was blurred into it."""

    gap: ClassVar[int]
    """The pixels of padding beyond that margin."""

    psf: Floats
    """It sums to 1, has as many dimensions as the data, and has its centre at `size // 2`."""
    weight: float
    spacing: tuple[float, ...] | None = None
    """The size of a voxel along each axis, in any unit. None stands for cubes."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type that the solver computes in."""
        return np.dtype(np.float32 if self.tol >= FINEST_IN_FLOAT32 else np.float64)

    def domain(self, problem: Problem, team: Team) -> Domain:
        return Domain(problem.data.shape, self.psf, self.gap, self.dtype, team)

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        return math.prod(padded_shape(shape, self.psf.shape, self.gap))

    def overlap(self, grey_level: float) -> int:
        return max(LEAST_OVERLAP, *self.psf.shape)

    def axis_scales(self) -> Floats:
        """The factor on a difference along each axis, which is 1 along the last."""
        spacing = np.array(self.spacing or (1,) * self.psf.ndim, self.dtype)
        scales: Floats = spacing[-1] / spacing
        return scales

    def parameters(self) -> Parameters:
        return super().parameters() | {"psf": list(self.psf.shape)}
