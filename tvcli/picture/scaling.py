"""The physical values of files that store them as scaled integers, such as CT scans."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.picture import samples
from tvcli.picture.layout import LazyArray, Pixels


@dataclass(frozen=True)
class Scaling:
    """A sample of type `dtype` stands for `slope * sample + intercept`."""

    dtype: np.dtype[Any]
    slope: float = 1.0
    intercept: float = 0.0
    maximum: float | None = None
    """The sample's largest value, where that is not the type's own."""

    @property
    def is_identity(self) -> bool:
        return (self.slope, self.intercept) == (1, 0)

    def converted(self, dtype: np.dtype[Any], maximum: float | None) -> "Scaling":
        """The scaling that gives the same physical values after a change of sample type."""
        ratio = samples.white(self.dtype, self.maximum) / samples.white(dtype, maximum)
        return Scaling(dtype, self.slope * ratio, self.intercept, maximum)


class PhysicalValues(LazyArray):
    """A read-only array of the physical values of `stored`, with NaN where data is missing."""

    def __init__(self, stored: Pixels, scaling: Scaling, nodata: float | None) -> None:
        self.stored, self.scaling, self.nodata = stored, scaling, nodata
        self.shape = stored.shape
        self.dtype = (
            stored.dtype if stored.dtype.kind == "f" else samples.working_type(stored.dtype)
        )

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        block = self.stored[key]
        values = np.asarray(block * np.float64(self.scaling.slope) + self.scaling.intercept)
        if self.nodata is not None:
            values[block == self.nodata] = np.nan
        return values.astype(self.dtype)
