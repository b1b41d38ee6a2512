"""The scale of each sample type, and the one mapping between types."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import OptionError
from tvcli.solvers.base import Floats

NUMBER_TYPES = (
    *(f"{sign}int{n}" for sign in ("u", "") for n in (8, 16, 32, 64)),
    "float64",
    "float32",
)


def real_array(option: str, given: object) -> NDArray[Any]:
    """The array that an argument stands for. It must hold real numbers, and at least one."""
    if isinstance(given, np.ndarray) and np.any(getattr(given, "mask", False)):
        raise OptionError(
            option, f"is masked; mark gaps as NaN: {option}.astype(float).filled(np.nan)"
        )
    try:
        values = np.asarray(given)
    except ValueError:  # The rows have different lengths.
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or not values.ndim:
        found = values.dtype.name if values.ndim else type(given).__name__
        raise OptionError(option, f"must be an array of real numbers, not {found}")
    if not values.size:
        raise OptionError(option, f"is empty: its shape is {values.shape}")
    return values


def limits(dtype: np.dtype[Any], maximum: float | None = None) -> tuple[float, float]:
    """The least and the greatest value that a sample may take."""
    if dtype.kind == "b":
        return 0.0, 1.0
    if dtype.kind == "f":
        most = float(np.finfo(dtype).max)
        return -most, most
    info = np.iinfo(dtype)
    # The top of a 64-bit range rounds up to a float that would wrap.
    most = float(info.max) if dtype.itemsize < 8 else float(np.nextafter(float(info.max), 0))
    return float(info.min), maximum or most


def white(dtype: np.dtype[Any], maximum: float | None = None) -> float:
    """The value that a change of type maps to the other type's white. Zero maps to zero."""
    return 1.0 if dtype.kind == "f" else limits(dtype, maximum)[1]


def full_scale(dtype: np.dtype[Any], maximum: float | None = None) -> float:
    """What 100% means: the type's range, or 1 for floats."""
    least, most = limits(dtype, maximum)
    return 1.0 if dtype.kind == "f" else most - least


def working_type(*dtypes: np.dtype[Any]) -> np.dtype[Any]:
    """The narrowest of float32 and float64 that loses nothing of any of `dtypes`."""
    narrow = all(np.can_cast(dtype, np.float32) for dtype in dtypes)
    return np.dtype(np.float32 if narrow else np.float64)


def same_type(first: np.dtype[Any], second: np.dtype[Any]) -> bool:
    """Whether two types differ in byte order at most."""
    return (first.kind, first.itemsize) == (second.kind, second.itemsize)


def as_stored(value: float, dtype: np.dtype[Any]) -> float | None:
    """The sample that a written number, such as a nodata value, stands for. None if none does."""
    least, most = limits(dtype)
    if dtype.kind != "f":
        return value if least <= value <= most and value == round(value) else None
    # The largest float is commonly printed with too few digits, as 3.40282e38, or rounded up.
    is_extreme = most * (1 - 1e-5) < abs(value) < math.inf
    return math.copysign(most, value) if is_extreme else float(dtype.type(value))


def data_values(values: NDArray[Any], nodata: float | None) -> NDArray[np.float64]:
    """Those of `values` that are finite and not `nodata`, as float64."""
    kept = np.isfinite(values)
    if nodata is not None:
        # The comparison is made in the samples' own type, since a file may name 0.1 for float32.
        kept &= values != nodata
    return np.asarray(values[kept], np.float64)


def clip(values: Floats, dtype: np.dtype[Any], maximum: float | None = None) -> None:
    """Bring `values` within the range of `dtype`, in place."""
    if dtype.kind != "f" or dtype.itemsize < values.itemsize:
        np.clip(values, *limits(dtype, maximum), out=values)


def store(values: Floats, dtype: np.dtype[Any], maximum: float | None = None) -> NDArray[Any]:
    """Finite `values` as `dtype`, rounded and clipped, never wrapped. Overwrites `values`."""
    if dtype.kind != "f":
        np.rint(values, out=values)
    clip(values, dtype, maximum)
    return values.astype(dtype, copy=False)
