"""What the two deconvolution solvers share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Parameters, Problem, Solver
from tvcli.solvers.blur.convolution import smooth_length
from tvcli.solvers.deconvolution.domain import Domain, margins

FINEST_IN_FLOAT32 = 1e-5
"""A smaller tolerance than this needs float64."""
LEAST_OVERLAP = 32
"""Tiles overlap by this many pixels, or by the padding if that is more."""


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
    falloff: float | None = None
    """For the log, the pupil's falloff that was fitted for a computed widefield PSF."""
    ceiling: float = math.inf
    """The value at which the sensor saturates. A pixel that has it is only a lower bound."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type that the solver computes in."""
        return np.dtype(np.float32 if self.tol >= FINEST_IN_FLOAT32 else np.float64)

    @cached_property
    def padding(self) -> list[int]:
        """Room for both margins, and enough that no light wraps around from frame to frame."""
        sizes = zip(margins(self.psf), self.psf.shape, strict=True)
        return [max(min(2 * margin, width - 1), width // 2) for margin, width in sizes]

    def padded(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(
            smooth_length(size + padding + self.gap) if size > 1 or padding else 1
            for size, padding in zip(shape, self.padding, strict=True)
        )

    def domain(self, problem: Problem, team: Team) -> Domain:
        shape = problem.data.shape
        return Domain(shape, self.padded(shape), self.psf, self.dtype, team)

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        return math.prod(self.padded(shape))

    def overlap(self, grey_level: float) -> int:
        return max(LEAST_OVERLAP, max(self.padding) + 1)

    def axis_scales(self) -> Floats:
        """The factor on a difference along each axis, which is 1 along the last."""
        spacing = np.array(self.spacing or (1,) * self.psf.ndim, self.dtype)
        scales: Floats = spacing[-1] / spacing
        return scales

    def parameters(self) -> Parameters:
        parameters = super().parameters() | {"psf": list(self.psf.shape)}
        return parameters | {"ceiling": self.ceiling if self.ceiling < math.inf else None}
