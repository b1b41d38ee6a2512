"""The two ways of measuring how far the result u is from the data z."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from tvcli.solvers.base import Floats


class DataTerm(ABC):
    """What a `Saddle` needs to know about its data term. The kernels hold the steps themselves."""

    extrapolates: ClassVar[bool]
    """Whether the dual step looks at an extrapolated u, which takes an array of its own."""

    @abstractmethod
    def best_constant(self, z: Floats) -> float:
        """The flat u that fits z best."""

    @abstractmethod
    def to_gradient(self, residual: Floats) -> None:
        """Turn `residual`, the best constant minus z, into a gradient that sums to zero."""

    def bounds(self, z: Floats) -> tuple[float, float] | None:
        """The range that u must be confined to for the duality gap to be finite, if any."""
        return None


class SquaredError(DataTerm):
    """½Σ(u − z)², for Gaussian noise."""

    extrapolates = False

    def best_constant(self, z: Floats) -> float:
        return float(z.mean(dtype=np.float64))

    def to_gradient(self, residual: Floats) -> None:
        """The residual is the gradient already."""


class AbsoluteError(DataTerm):
    """Σ|u − z|, for impulses."""

    extrapolates = True

    def best_constant(self, z: Floats) -> float:
        return float(np.median(z))

    def to_gradient(self, residual: Floats) -> None:
        np.sign(residual, out=residual)
        # Where the residual is zero, any value from −1 to 1 is a subgradient.
        if ties := residual.size - np.count_nonzero(residual):
            residual[residual == 0] = -residual.sum(dtype=np.float64) / ties

    def bounds(self, z: Floats) -> tuple[float, float]:
        return float(z.min()), float(z.max())
