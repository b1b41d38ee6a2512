"""Divide a stack into sections whose noise is alike. Each section gets parameters of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.picture.windows import Window, middle, squarest, whole
from tvcli.restore.planes import tiles
from tvcli.restore.planes.split import Grid, Planes
from tvcli.restore.planes.tiles import Tile
from tvcli.solvers.base import Floats

Indices: TypeAlias = NDArray[np.intp]

FRAME_RATIO, SLICE_RATIO = 1.25, 1.7
"""The levels of a section's frames are within this ratio. A volume's slices may differ by more,
since they gain from being solved together."""
SAME_SIGMA = 1.08
"""Sections are joined again if their noise, measured in full, is within this ratio."""
CHANCE = 17
"""Among frames of n pixels and equal noise, the logarithm of the level spans under this over √n."""
MOST_SECTIONS = 24
LEVEL_PIXELS = 1 << 14
"""A level is measured on this many pixels in the middle of a plane."""
RUN = 64
"""The power of the noise is taken over runs of this many pixels."""
FRAMES_AT_ONCE = 64
MARGIN, JUMP = 4, 1.4
"""A run of slices is solved with this many more on each side, unless the level jumps this much."""


@dataclass(frozen=True, kw_only=True)
class Selection(Grid):
    """Some of a grid's frames, and some of their slices, as if there were no others."""

    frames: Indices
    slices: Indices | None

    @property
    def shape(self) -> tuple[int, ...]:
        return super().shape if self.slices is None else (len(self.slices), *super().shape[1:])

    @property
    def count(self) -> int:
        return len(self.frames)

    def get(self, channel: int, index: int, window: Window) -> NDArray[Any]:
        get, frame = super().get, int(self.frames[index])
        if self.slices is None:
            return get(channel, frame, window)
        depths = self.slices[window[0]].tolist()
        return np.concatenate([get(channel, frame, (slice(z, z + 1), *window[1:])) for z in depths])


@dataclass(frozen=True)
class Section:
    """Frames, which are planes or volumes, and the tiles of each that belong to the section."""

    tiles: Sequence[Tile]
    frames: Indices | None = None
    """None stands for all."""
    slices: Indices | None = None

    def of(self, planes: Planes) -> Planes:
        """This section of a channel, for measuring."""
        if self.frames is None:
            return planes
        grid = planes.grid
        if grid.mask is not None and len(grid.mask) > 1:
            grid = replace(grid, mask=grid.mask[self.frames])
        return replace(planes, grid=Selection(**vars(grid), frames=self.frames, slices=self.slices))


def sections(planes: Planes, sigma: Callable[[Section], float], *, slices: bool) -> list[Section]:
    """The sections of a channel. `sigma` measures one in full. `slices` lets it cut volumes."""
    undivided = Section([tiles.whole(planes.shape)])
    sides = squarest(planes.shape, LEVEL_PIXELS)
    slices = slices and planes.grid.volume
    if math.prod(sides) < 4 * RUN or not (planes.count > 1 or slices):
        return [undivided]
    levels, chance = _levels(planes, sides), CHANCE / math.sqrt(math.prod(sides))

    def alike(levels: Floats, ratio: float, section: Callable[[Indices], Section]) -> list[Indices]:
        """Texture sways the quick levels, so each division is checked by a full measurement."""
        found = _clusters(levels, max(math.log(ratio), chance))
        if len(found) == 1:
            return found
        sigmas = _logarithms(np.array([sigma(section(members)) for members in found]))
        joined = _clusters(sigmas, math.log(SAME_SIGMA * ratio / FRAME_RATIO))
        return [np.sort(np.concatenate([found[k] for k in numbers])) for numbers in joined]

    def divided(frames: Indices) -> list[Section]:
        profile = levels[frames].mean(axis=0)

        def section(members: Indices) -> Section:
            return Section(_slabs(members, profile, planes.shape), frames, members)

        found = alike(profile, SLICE_RATIO, section) if slices else []
        return list(map(section, found)) if len(found) > 1 else [replace(undivided, frames=frames)]

    sets = alike(levels.mean(axis=1), FRAME_RATIO, lambda frames: replace(undivided, frames=frames))
    found = [section for frames in sets for section in divided(frames)]
    return found if len(found) > 1 else [undivided]


@np.errstate(over="ignore", invalid="ignore")
def _levels(planes: Planes, sides: tuple[int, int]) -> Floats:
    """For each frame and slice, the logarithm of a quick measure of its noise.

    That is the lower quartile of the power of second differences, over the runs that have any.
    """
    window = middle(planes.shape[-2:], sides)
    depths = [[slice(z, z + 1)] for z in range(planes.shape[0])] if planes.grid.volume else [[]]
    levels = np.empty(planes.count * len(depths))
    for start in range(0, len(levels), FRAMES_AT_ONCE):
        places = (divmod(k, len(depths)) for k in range(len(levels))[start:][:FRAMES_AT_ONCE])
        detail = np.array([planes.read(index, (*depths[z], *window)) for index, z in places])
        for axis in (-2, -1):
            detail = np.diff(detail, 2, axis) if detail.shape[axis] > 8 else detail
        detail = detail.reshape(len(detail), -1)
        runs = detail[:, : detail.shape[1] // RUN * RUN].reshape(len(detail), -1, RUN)
        powers = np.einsum("frp,frp->fr", runs, runs)
        valid = (powers > 0) & (powers < np.inf)
        ranked, counts = np.sort(np.where(valid, powers, np.inf)), valid.sum(axis=1)
        quartiles = ranked[np.arange(len(ranked)), counts // 4]
        levels[start : start + len(ranked)] = np.sqrt(np.where(counts, quartiles, 0))
    return _logarithms(levels).reshape(planes.count, -1)


def _logarithms(levels: Floats) -> Floats:
    """Levels of zero, or next to it, all become one low value."""
    return np.asarray(np.log(np.maximum(levels, 1e-6 * levels.max() or 1)))


def _clusters(values: Floats, width: float) -> list[Indices]:
    """The indices of sets of values that each span at most `width`.

    The widest set is split by Otsu's rule, which cuts between two heaps and never through one.
    """
    found = [np.argsort(values, kind="stable")]
    while len(found) < MOST_SECTIONS:
        found.sort(key=lambda order: values[order[-1]] - values[order[0]])
        widest = values[found[-1]]
        if widest[-1] - widest[0] <= width:
            break
        below = np.arange(1, len(widest))
        separation = np.cumsum(widest - widest.mean())[:-1] ** 2 / (below * below[::-1])
        found[-1:] = np.split(found[-1], [separation.argmax() + 1])
    return [np.sort(order) for order in found]


def _slabs(slices: Indices, levels: Floats, shape: tuple[int, ...]) -> list[Tile]:
    """A tile for each run of consecutive `slices`."""
    plane = whole(shape[1:])
    jumps = np.r_[0, np.flatnonzero(np.abs(np.diff(levels)) > math.log(JUMP)) + 1, len(levels)]
    slabs = []
    for run in np.split(slices, np.flatnonzero(np.diff(slices) > 1) + 1):
        start, stop = int(run[0]), int(run[-1]) + 1
        first = max(start - MARGIN, int(jumps[jumps <= start].max()))
        last = min(stop + MARGIN, int(jumps[jumps >= stop].min()))
        slabs.append(Tile((slice(start, stop), *plane), (slice(first, last), *plane)))
    return slabs
