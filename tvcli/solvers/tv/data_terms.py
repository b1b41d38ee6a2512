"""The two ways of measuring how far the result u is from the data z."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.scaling import Scale


class DataTerm(ABC):
    """What a solver needs to know about its data term. The kernels hold the steps themselves."""

    extrapolates: ClassVar[bool]
    """Whether the dual step looks at an extrapolated u, which takes an array of its own."""
    flat_from: ClassVar[float]
    """A lighter weight than this seldom leaves a flat picture, so it is not worth asking."""

    @abstractmethod
    def energy_unit(self, scale: Scale) -> float:
        """What an energy of the normalised data is multiplied by."""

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
    flat_from = 1.0

    def energy_unit(self, scale: Scale) -> float:
        return scale.area

    def best_constant(self, z: Floats) -> float:
        return float(z.mean(dtype=np.float64))

    def to_gradient(self, residual: Floats) -> None:
        """The residual is the gradient already."""


class AbsoluteError(DataTerm):
    """Σ|u − z|, for impulses."""

    extrapolates = True
    flat_from = 4.0

    def energy_unit(self, scale: Scale) -> float:
        return scale.unit

    def best_constant(self, z: Floats) -> float:
        return float(np.median(z))

    def to_gradient(self, residual: Floats) -> None:
        np.sign(residual, out=residual)
        # Where the residual is zero, any value from −1 to 1 is a subgradient.
        if ties := residual.size - np.count_nonzero(residual):
            residual[residual == 0] = -residual.sum(dtype=np.float64) / ties

    def bounds(self, z: Floats) -> tuple[float, float]:
        return float(z.min()), float(z.max())


SQUARED_ERROR, ABSOLUTE_ERROR = SquaredError(), AbsoluteError()
