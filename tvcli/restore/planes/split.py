"""Split an array into the planes that are solved one at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.picture import samples
from tvcli.picture.layout import Layout, Pixels
from tvcli.picture.windows import Window, clamp, shape_of, strips, whole, within
from tvcli.solvers.base import Floats

# The rows are orthonormal, so white noise keeps its level and the data term keeps its value.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
OPPONENT_NAMES = ("luma", "red-blue", "magenta-green")
RGB_NAMES = ("red", "green", "blue")
EVERY = slice(None)


@dataclass(frozen=True)
class Grid:
    """Addresses an array as stacked planes (or volumes) of pixels that each have samples."""

    pixels: Pixels
    layout: Layout
    volume: bool = False
    mask: NDArray[np.bool_] | None = None
    """True at further pixels that count as missing. Its first axis has one entry for each plane of
    the stack, or one for them all, and its other axes have the shape of a plane."""
    limit: float = math.inf
    """Values of a greater magnitude count as missing."""
    names: tuple[str, ...] = ()
    """The names of the channels along C, if they have any."""

    def size(self, axis: str) -> int:
        """The length of an axis; 1 if the array has none of that name."""
        axes = self.layout.axes
        return self.pixels.shape[axes.index(axis)] if axis in axes else 1

    @property
    def spatial(self) -> str:
        return "ZYX" if self.volume else "YX"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one plane."""
        return tuple(self.size(axis) for axis in self.spatial)

    @property
    def spacing(self) -> tuple[float, float, float] | None:
        """The size of a voxel, if volumes are solved and the file gives one."""
        return self.layout.spacing if self.volume else None

    @property
    def stack(self) -> tuple[int, ...]:
        """The lengths of the axes along which planes are stacked."""
        sizes = zip(self.layout.axes, self.pixels.shape, strict=True)
        return tuple(size for axis, size in sizes if axis not in self.spatial + "CS")

    @property
    def count(self) -> int:
        """The number of planes."""
        return math.prod(self.stack)

    def get(self, channel: int, index: int, window: Window) -> NDArray[Any]:
        """A window of one plane, with its samples on the last axis."""
        key, kept = self._address(channel, index, window)
        order = self.spatial + "S"
        block = self.pixels[key].transpose([kept.index(axis) for axis in order if axis in kept])
        return block[tuple(slice(None) if axis in kept else None for axis in order)]

    def put(
        self, channel: int, index: int, window: Window, block: NDArray[Any], part: slice = EVERY
    ) -> None:
        """Store a block shaped as `get` returns it, that holds the samples in `part`."""
        key, kept = self._address(channel, index, window, part)
        order = self.spatial + "S"
        block = block[tuple(slice(None) if axis in kept else 0 for axis in order)]
        present = [axis for axis in order if axis in kept]
        self.pixels[key] = block.transpose([present.index(axis) for axis in kept])

    def _address(
        self, channel: int, index: int, window: Window, part: slice = EVERY
    ) -> tuple[tuple[Any, ...], str]:
        """The key into the array, and the axes that it leaves."""
        slices = dict(zip(self.spatial, window, strict=True), S=part)
        position = iter(np.unravel_index(index, self.stack))
        key = tuple(
            slices[axis] if axis in slices else channel if axis == "C" else int(next(position))
            for axis in self.layout.axes
        )
        return key, "".join(axis for axis in self.layout.axes if axis in slices)


@dataclass(frozen=True)
class Planes:
    """One channel: a mix of a pixel's samples, in each of `count` planes of one `shape`."""

    name: str
    grid: Grid
    channel: int
    """The position on the C axis."""
    mix: dict[int, float]
    """The coefficient of each sample."""
    dtype: np.dtype[Any]
    """The float type that planes are read in."""
    is_chroma: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """(rows, columns), with depth first for a volume. A signal is one row."""
        return self.grid.shape

    @property
    def count(self) -> int:
        return self.grid.count

    @property
    def full_scale(self) -> float:
        return samples.full_scale(self.grid.pixels.dtype, self.grid.layout.maximum)

    @property
    def part(self) -> slice:
        """The samples that are mixed."""
        return slice(min(self.mix), max(self.mix) + 1)

    @property
    def may_have_gaps(self) -> bool:
        grid = self.grid
        marks = grid.layout.nodata, grid.layout.alpha, grid.mask
        marked = any(mark is not None for mark in marks) or grid.limit < math.inf
        return marked or grid.pixels.dtype.kind == "f"

    def read(
        self, index: int = 0, window: Window | None = None, team: Team | None = None
    ) -> Floats:
        """A new array holding plane `index`, or a window of it, with NaN for missing pixels."""
        window = clamp(window, self.shape) if window else whole(self.shape)
        plane: Floats = np.empty(shape_of(window), self.dtype)

        def mix(strip: Window) -> None:
            self._mix(index, strip, plane[within(strip, window)])

        if team is None:
            for strip in strips(window):
                mix(strip)
        else:
            team.map(mix, list(strips(window)))
        return plane

    def places(self) -> Iterator[tuple[int, Window]]:
        """Each strip of each plane, after the plane's index."""
        return ((index, part) for index in range(self.count) for part in strips(whole(self.shape)))

    def blocks(self) -> Iterator[Floats]:
        """The whole channel, a strip at a time."""
        return starmap(self.read, self.places())

    @np.errstate(invalid="ignore")
    def missing(self, block: NDArray[Any], index: int, window: Window) -> NDArray[np.bool_] | None:
        """Where a window of plane `index`, read as `block`, has no data. None if it all has."""
        layout, mask = self.grid.layout, self.grid.mask
        masks = [] if mask is None else [mask[index % len(mask)][window]]
        if block.dtype.kind == "f" or self.grid.limit < math.inf:
            limit = np.float64(min(self.grid.limit, np.finfo(np.float64).max))
            # The extremes are quick to find, and any NaN among the samples makes them NaN too.
            if not -limit <= block[..., self.part].min() <= block[..., self.part].max() <= limit:
                values = (block[..., sample] for sample in self.mix)
                masks += [~((value >= -limit) & (value <= limit)) for value in values]
        if layout.nodata is not None:
            # A dark pixel may well have one colour at the nodata value; only all three mark a gap.
            colours = range(3) if layout.rgb else self.mix
            masks.append(np.all([block[..., sample] == layout.nodata for sample in colours], 0))
        if layout.alpha is not None:
            masks.append(~(block[..., layout.alpha] > 0))
        return np.logical_or.reduce(masks) if masks else None

    def opacity(self, block: NDArray[Any]) -> Floats | None:
        """The factor by which a block's colours were premultiplied, if they were."""
        layout = self.grid.layout
        if layout.alpha is None or not layout.premultiplied:
            return None
        opacity: Floats = block[..., layout.alpha].astype(self.dtype)
        return opacity / samples.white(block.dtype, layout.maximum)

    def _mix(self, index: int, window: Window, out: Floats) -> None:
        block = self.grid.get(self.channel, index, window)
        with np.errstate(all="ignore"):  # An overflow at a missing pixel is overwritten below.
            (first, coefficient), *rest = self.mix.items()
            np.multiply(block[..., first], coefficient, out=out, dtype=out.dtype)
            for sample, coefficient in rest:
                out += np.multiply(block[..., sample], coefficient, dtype=out.dtype)
            if (opacity := self.opacity(block)) is not None:
                out /= opacity
        if (missing := self.missing(block, index, window)) is not None:
            out[missing] = np.nan


def split(grid: Grid, color: str, dtype: np.dtype[Any]) -> list[Planes]:
    """Every channel of the array that is to be restored, which is all but alpha."""
    layout = grid.layout
    mixes: dict[str, dict[int, float]] = {}
    if layout.rgb:
        opponent = color == "opponent"
        names = OPPONENT_NAMES if opponent else RGB_NAMES
        # Zero coefficients are kept, so that a pixel that lacks one colour is missing in all three.
        for index, (name, row) in enumerate(zip(names, OPPONENT.tolist(), strict=True)):
            mixes[name] = dict(enumerate(row)) if opponent else {index: 1.0}
    others = [s for s in range(len(mixes), grid.size("S")) if s != layout.alpha]
    alone = not mixes and len(others) == 1
    mixes |= {"gray" if alone else f"sample {sample}": {sample: 1.0} for sample in others}

    def title(channel: int, name: str) -> str:
        if grid.size("C") == 1:
            return name
        if grid.names:
            return grid.names[channel]
        return f"channel {channel}" if alone else f"channel {channel} {name}"

    return [
        Planes(title(channel, name), grid, channel, mix, dtype, name in OPPONENT_NAMES[1:])
        for channel in range(grid.size("C"))
        for name, mix in mixes.items()
    ]


def colour_groups(channels: Sequence[Planes]) -> list[list[Planes]]:
    """Gather the channels that mix the same samples: luma with its chromas, and any other alone."""
    return [list(group) for _, group in groupby(channels, lambda each: (each.channel, each.part))]
