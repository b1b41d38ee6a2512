"""The order in which the kernels walk the axes of a signal, a plane or a volume."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tvcli.solvers.base import Floats

Spacing: TypeAlias = tuple[float, float, float]
"""The size of a voxel along Z, Y and X. The finer of Y and X is the unit of length."""


@dataclass(frozen=True)
class Lattice:
    """Three axes for any data: a signal is (1, 1, n), and a plane is (rows, 1, columns).

    The longest axis but one goes first, since threads and the cache both work along it. The model
    is the same in any order.
    """

    order: tuple[int, ...]
    slopes: tuple[float, float, float]
    """What a difference along each axis is multiplied by; zero where its length is one."""

    @classmethod
    def of(cls, shape: Sequence[int], spacing: Spacing | None = None) -> "Lattice":
        sizes = (1, *shape)[-3:]
        steps = spacing or (1.0, 1.0, 1.0)
        across = max((axis for axis in range(3) if sizes[axis] > 1), default=2)
        others = sorted({0, 1, 2} - {across}, key=lambda axis: -sizes[axis])
        order = (*others, across)
        w0, w1, w2 = (min(steps[1:]) / steps[axis] * (sizes[axis] > 1) for axis in order)
        return cls(order, (w0, w1, w2))

    @property
    def is_signal(self) -> bool:
        return not self.slopes[0]

    @property
    def square_norm(self) -> float:
        """A bound on ‖∇‖², which limits the steps."""
        return 4 * sum(slope * slope for slope in self.slopes) or 1.0

    def fold(self, data: Floats) -> Floats:
        return data.reshape((1, *data.shape)[-3:]).transpose(self.order)

    def unfold(self, u: Floats, shape: Sequence[int]) -> Floats:
        return np.ascontiguousarray(u.transpose(np.argsort(self.order))).reshape(shape)


def steepest(spacing: Spacing | None) -> float:
    """The largest factor on the differences along any axis. It multiplies the overlap of tiles."""
    return min(spacing[1:]) / min(spacing) if spacing else 1.0
