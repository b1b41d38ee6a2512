"""Find values that are too far from the rest to be part of the picture, such as fill values."""

import math
import re
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import OptionError, message
from tvcli.picture import samples
from tvcli.picture.layout import Layout, Pixels

if TYPE_CHECKING:
    from tvcli.restore.method import Method

RATIO = 4096
"""A value this many times larger than any other would leave float32 too few bits for the rest."""
SAMPLE_SIZE = 2048
_PLACES = np.sort(np.arange(SAMPLE_SIZE) * (math.sqrt(5) - 1) / 2 % 1)
"""Where to sample, from 0 to 1. Steps of the golden ratio favour no row, column or channel."""
WINDOW_SIDE = 16
FEW_WINDOWS, MANY_WINDOWS = 3, 16
"""The windows along Y and along X in which an array on disk is sampled."""
FEWEST_VALUES = 16
"""A picture with fewer different values is a drawing or a map of labels, where gaps are normal."""
ISOLATION = 2
"""A repeated value looks like a fill if it lies this many times the data's range beyond it."""
USUAL_FILLS = re.compile(r"-?999+(\.9+)?|-99(\.9+)?|-3276[78]|-214748364[78]")
"""The values by which data sets commonly mark a missing sample."""


def with_nodata(layout: Layout, dtype: np.dtype[Any], nodata: float | None) -> Layout:
    """`layout` with the value that the user named, rounded as the file would store it."""
    if nodata is None or (dtype.kind == "f" and not math.isfinite(nodata)):
        return layout
    stored = samples.as_stored(nodata, dtype)
    if stored is None or not math.isclose(stored, nodata, rel_tol=1e-3):
        raise OptionError("nodata", f"is {nodata:g}, which no {dtype.name} sample can be")
    own = layout.nodata
    if own is not None and math.isfinite(own) and samples.as_stored(own, dtype) != stored:
        raise OptionError("nodata", f"is {nodata:g}, but the file itself names {own:g}")
    return replace(layout, nodata=stored)


def inspect(pixels: Pixels, layout: Layout, method: "Method") -> tuple[float, list[str]]:
    """The magnitude beyond which values are left out of the solve, and a warning of other fills."""
    if pixels.dtype.itemsize == 1:
        return math.inf, []
    values = _sample(pixels, layout)
    distinct = _distinct(values)
    # float32 holds every 16-bit value exactly, however far it lies from the rest.
    exact = pixels.dtype.itemsize == 2 and pixels.dtype.kind != "f"
    limit = math.inf if exact else _limit(distinct, _largest_amount(method, pixels, layout))
    # A copy needs no care. Nor does the L1 model, which is meant to remove such values, and is
    # the only denoiser whose weight is not an intensity.
    if method.traits.only_denoises and not (
        method.should_change and method.traits.weight_is_intensity
    ):
        return limit, []
    limit = min(limit, _below_usual_fill(pixels, distinct[np.abs(distinct) <= limit]))
    fill = _likely_fill(distinct[np.abs(distinct) <= limit], values)
    if fill is None:
        return limit, []
    warning = message(
        "the value {0} is repeated and lies far from all others, and was treated as data; "
        "if it marks missing pixels, give {nodata:{0}}",
        describe(fill, pixels.dtype),
    )
    return limit, [warning]


def describe(value: float, dtype: np.dtype[Any]) -> str:
    """The shortest text that stands for exactly this sample."""
    return str(dtype.type(value)).removesuffix(".0")


def _limit(distinct: NDArray[np.float64], floor: float) -> float:
    """`RATIO` times the largest magnitude that belongs to the picture, or times `floor` if more.

    The sorted magnitudes are split into runs wherever one is over `RATIO` times the one before.
    The run with the most different values is taken for the picture. Pixels are not counted,
    because a fill may cover most of them.
    """
    sizes = np.sort(np.abs(distinct[distinct != 0]))
    runs = np.split(sizes, np.flatnonzero(sizes[1:] / RATIO > sizes[:-1]) + 1)
    picture = max(runs, key=len)
    return RATIO * max(float(picture[-1]), floor) if len(picture) > 1 else math.inf


def _largest_amount(method: "Method", pixels: Pixels, layout: Layout) -> float:
    """The largest weight or sigma given. Values on that scale are meant to be smoothed."""
    given = [*method.weights(), method.noise_level()]
    full_scale = samples.full_scale(pixels.dtype, layout.maximum)
    return max((amount.resolve(full_scale) for amount in given if amount), default=0.0)


def _below_usual_fill(pixels: Pixels, distinct: NDArray[np.float64]) -> float:
    """A limit that leaves out one of `USUAL_FILLS`, and nothing else. Otherwise infinity."""
    ends = [*distinct[:1], *distinct[-1:]]
    if isinstance(pixels, np.ndarray):  # The sample may have missed a rare fill.
        ends += [float(extreme.reduce(pixels, axis=None)) for extreme in (np.fmin, np.fmax)]
    fill = max((end for end in ends if abs(end) < 2**32), key=abs, default=0)
    is_usual = USUAL_FILLS.fullmatch(describe(fill, pixels.dtype))
    return math.nextafter(abs(fill), 0) if is_usual and _is_isolated(fill, distinct) else math.inf


def _likely_fill(distinct: NDArray[np.float64], values: NDArray[np.float64]) -> float | None:
    """The least or the greatest value, if it is repeated and lies far from the others."""
    for end in (*distinct[:1], *distinct[-1:]):
        if _is_isolated(end, distinct) and np.count_nonzero(values == end) > 1:
            return float(end)
    return None


def _is_isolated(value: float, distinct: NDArray[np.float64]) -> bool:
    rest = distinct[distinct != value] / 2  # This keeps differences of the largest floats finite.
    if len(rest) < FEWEST_VALUES:
        return False
    distance = max(rest[0] - value / 2, value / 2 - rest[-1])
    return bool(distance / ISOLATION > rest[-1] - rest[0])


def _distinct(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same as `np.unique`, whose first call is slow since it imports `numpy.ma`."""
    values = np.sort(values)
    return np.append(values[:1], values[1:][values[1:] != values[:-1]])


def _sample(pixels: Pixels, layout: Layout) -> NDArray[np.float64]:
    """A few thousand samples from all over the array, without alpha and missing values."""
    colours = slice(layout.alpha) if layout.alpha else slice(None)
    if isinstance(pixels, np.ndarray):
        array = pixels[tuple(colours if axis == "S" else slice(None) for axis in layout.axes)]
        places = (_PLACES * array.size).astype(np.intp) if array.size > SAMPLE_SIZE else slice(None)
        return samples.data_values(np.asarray(array.flat[places]), layout.nodata)
    # Each read from disk may decode a whole chunk, so many are made only if a few find no picture.
    values = _sample_windows(pixels, layout, colours, FEW_WINDOWS)
    if len(_distinct(values)) < FEWEST_VALUES:
        values = _sample_windows(pixels, layout, colours, MANY_WINDOWS)
    return values


def _sample_windows(
    pixels: Pixels, layout: Layout, colours: slice, across: int
) -> NDArray[np.float64]:
    """The data in `across` by `across` windows of every channel, in two planes of each stack."""
    choices: list[list[slice]] = []
    for axis, size in zip(layout.axes, pixels.shape, strict=True):
        side, count = (WINDOW_SIDE, across) if axis in "YX" else (1, size if axis == "C" else 2)
        starts = sorted({(2 * k + 1) * size // (2 * count) for k in range(count)})
        choices.append([colours] if axis == "S" else [slice(at, at + side) for at in starts])
    windows = [np.ravel(pixels[key]) for key in product(*choices)]
    return samples.data_values(np.concatenate(windows), layout.nodata)
