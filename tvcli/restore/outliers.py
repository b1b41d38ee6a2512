"""Find values that are too far from the rest to be part of the picture, such as fill values."""

import math
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import OptionError
from tvcli.restore import samples
from tvcli.restore.layout import Layout, Pixels
from tvcli.units import Amount

if TYPE_CHECKING:
    from tvcli.restore.method import Method

RATIO = 4096
"""A value this many times larger than any other would leave float32 too few bits for the rest."""
SAMPLE_SIZE = 2048
_PLACES = np.sort(np.arange(SAMPLE_SIZE) * (math.sqrt(5) - 1) / 2 % 1)
"""Multiples of the golden ratio fall on every row, column and channel alike."""
FEWEST_VALUES = 16
"""A picture with fewer different values is a drawing or a map of labels, where gaps are normal."""
ISOLATION = 2
"""A repeated value looks like a fill if it lies this many times the data's range beyond it."""


def with_nodata(layout: Layout, dtype: np.dtype[Any], nodata: float | None) -> Layout:
    """`layout` with the value that the user named, rounded as the file would store it."""
    if nodata is None or (dtype.kind == "f" and not math.isfinite(nodata)):
        return layout
    least, most = samples.limits(dtype)
    if dtype.kind == "f":
        # The largest float32 is commonly printed rounded up, as 3.4028235e38 or 3.40283e38.
        held = abs(nodata) <= most * (1 + 1e-5)
        nodata = float(dtype.type(min(max(nodata, least), most))) if held else nodata
    else:
        held = least <= nodata <= most and nodata == round(nodata)
    if not held:
        raise OptionError("nodata", f"is {nodata:g}, which no {dtype.name} sample can be")
    if layout.nodata is not None and math.isfinite(layout.nodata) and layout.nodata != nodata:
        raise OptionError("nodata", f"is {nodata:g}, but the file itself names {layout.nodata:g}")
    return replace(layout, nodata=nodata)


def inspect(pixels: Pixels, layout: Layout, method: "Method") -> tuple[float, list[str]]:
    """The magnitude beyond which values are left out of the solve, and a warning about any fill."""
    if pixels.dtype.itemsize == 1:
        return math.inf, []
    values = _sample(pixels, layout)
    values = np.sort(values[np.isfinite(values)]).astype(np.float64)
    if layout.nodata is not None:
        values = values[values != layout.nodata]
    distinct = np.append(values[:1], values[1:][values[1:] != values[:-1]])
    # float32 holds every 16-bit value exactly, however far it lies from the rest.
    exact = pixels.dtype.itemsize == 2 and pixels.dtype.kind != "f"
    limit = math.inf if exact else _limit(distinct, _largest_amount(method, pixels, layout))
    fill = _likely_fill(distinct[np.abs(distinct) <= limit], values)
    # A copy needs no warning, and the model for impulses is there to remove such values.
    copying = method.only_denoises and not method.should_change
    if fill is None or copying or not method.weight_is_intensity:
        return limit, []
    return limit, [
        f"the value {describe(fill, pixels.dtype)} is repeated and lies far from all others, and "
        f"was treated as data; if it marks missing pixels, give {nodata_flag(fill, pixels.dtype)}"
    ]


def describe(value: float, dtype: np.dtype[Any]) -> str:
    """The shortest text that stands for exactly this sample."""
    return str(dtype.type(value)).removesuffix(".0")


def nodata_flag(value: float, dtype: np.dtype[Any]) -> str:
    return f"--nodata {describe(value, dtype)}"


def _limit(distinct: NDArray[np.float64], floor: float) -> float:
    """`RATIO` times the largest magnitude that belongs to the picture.

    The picture is the run of magnitudes, with no jump of `RATIO` in it, that holds the most
    different values. A fill may cover most of the pixels, but it is only one value.
    """
    sizes = np.sort(np.abs(distinct[distinct != 0]))
    runs = np.split(sizes, np.flatnonzero(sizes[1:] / RATIO > sizes[:-1]) + 1)
    picture = max(runs, key=len)
    return RATIO * max(float(picture[-1]), floor) if len(picture) > 1 else math.inf


def _largest_amount(method: "Method", pixels: Pixels, layout: Layout) -> float:
    """The largest weight or sigma given. Values on that scale are meant to be smoothed."""
    given = [*method.weights(), None if method.sigma is None else Amount.parse(method.sigma, "")]
    full_scale = samples.full_scale(pixels.dtype, layout.maximum)
    return max((amount.resolve(full_scale) for amount in given if amount), default=0.0)


def _likely_fill(distinct: NDArray[np.float64], values: NDArray[np.float64]) -> float | None:
    if len(distinct) < FEWEST_VALUES:
        return None
    for end, rest in ((0, distinct[1:]), (-1, distinct[:-1])):
        distance = abs(distinct[end] / 2 - rest[end] / 2)
        isolated = distance / ISOLATION > rest[-1] / 2 - rest[0] / 2
        if isolated and np.count_nonzero(values == distinct[end]) > 1:
            return float(distinct[end])
    return None


def _sample(pixels: Pixels, layout: Layout) -> NDArray[Any]:
    """A few thousand samples from all over the array, without alpha."""
    colours = slice(layout.alpha) if layout.alpha else slice(None)
    if isinstance(pixels, np.ndarray):
        array = pixels[tuple(colours if axis == "S" else slice(None) for axis in layout.axes)]
        if array.size <= SAMPLE_SIZE:
            return array.ravel()
        return np.asarray(array.flat[(_PLACES * array.size).astype(np.intp)])
    # An array on disk is read in a few small windows, since each read may decode a whole chunk.
    choices: list[list[slice]] = []
    for axis, size in zip(layout.axes, pixels.shape, strict=True):
        side, count = (16, 3) if axis in "YX" else (1, size if axis == "C" else 2)
        starts = sorted({(2 * k + 1) * size // (2 * count) for k in range(count)})
        choices.append([colours] if axis == "S" else [slice(at, at + side) for at in starts])
    return np.concatenate([np.ravel(pixels[key]) for key in product(*choices)])
