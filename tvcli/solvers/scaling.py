"""Solvers work on data of zero mean and unit range, whatever units the file is in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvcli.errors import TvcliError
from tvcli.parallel.team import Team
from tvcli.solvers import grids
from tvcli.solvers._range import extremes_and_sum
from tvcli.solvers.base import Floats

PIECE = 1 << 20


@dataclass(frozen=True)
class Scale:
    """The map `data = offset + unit·z`.

    It keeps squares inside float32's range, and makes every result equivariant under scale and
    offset. Divide a weight or a noise level by `unit`; multiply an energy by `area`.
    """

    offset: float
    unit: float
    dtype: np.dtype[Any]

    def __post_init__(self) -> None:
        most = float(np.finfo(self.dtype).max)
        if not (self.unit <= most and abs(self.offset) <= most):
            raise TvcliError(
                f"the values are too large to compute with in {self.dtype}; "
                "rescale the image, or mark the extreme ones as missing with NaN"
            )

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(cls, data: Floats, team: Team | None = None) -> "Scale":
        # The pieces do not depend on the threads, so neither does the rounding of their sum.
        values = data.ravel()
        pieces = [values[start : start + PIECE] for start in range(0, data.size, PIECE)]
        lows, highs, sums = zip(*(team or Team()).map(extremes_and_sum, pieces), strict=True)
        spread = max(highs) - min(lows)
        offset = sum(sums) / data.size if spread else data.flat[0]
        return cls(float(data.dtype.type(offset)), spread or 1.0, data.dtype)

    @property
    def area(self) -> float:
        return self.unit * self.unit

    def normalise(self, data: Floats, dtype: DTypeLike) -> Floats:
        """A new array `z` of the solver's working type."""
        z = grids.empty(data.shape, dtype)
        self.normalise_into(z, data)
        return z

    def normalise_into(self, z: Floats, data: Floats) -> None:
        wide = np.result_type(data, z)
        if wide != z.dtype:  # Narrowing first could overflow, and rows keep the copy small.
            for row, source in zip(z, data, strict=True):
                row[...] = (source - self.offset) / self.unit
        else:
            np.subtract(data, self.offset, out=z, dtype=wide)
            z /= self.unit

    def restore(self, u: Floats) -> Floats:
        """`u` in the data's units and at no less than its precision. Overwrites `u`."""
        u = u.astype(np.result_type(u, self.dtype), copy=False)
        u *= self.unit
        u += self.offset
        return u
