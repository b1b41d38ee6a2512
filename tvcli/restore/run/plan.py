"""Decide everything about one picture before any of it is solved: parameters, stages and tiles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tvcli.errors import MemoryLimitError, OptionError, message
from tvcli.noise import Noise
from tvcli.parallel.team import Team
from tvcli.picture import samples
from tvcli.picture.layout import Layout, Pixels
from tvcli.restore import cautions
from tvcli.restore.measure.analysis import Channel, Smoothing, analyse, unmeasured
from tvcli.restore.measure.value_range import ValueRange, grey_level
from tvcli.restore.method import Method
from tvcli.restore.planes import bayer, outliers, tiles
from tvcli.restore.planes.split import Grid, Planes, colour_groups, split
from tvcli.restore.planes.tiles import Tile
from tvcli.restore.progress import Callback, ProgressCounter
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.fill import FillMissing
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.restore.tuning.clean import is_clean
from tvcli.solvers.unchanged import Unchanged


class Task(NamedTuple):
    """One tile of one plane of one colour group. Tasks can run in any order, and anywhere."""

    group: int
    plane: int
    tile: Tile


@dataclass(frozen=True)
class GroupPlan:
    """How to restore one colour group: a single channel, or luma and its two chromas."""

    noises: Sequence[Noise]
    stages: Sequence[Stage]
    held_bytes: int
    """The memory for each pixel of a tile that is held throughout."""
    stage_bytes: Sequence[int]
    """The further memory of each stage for each of its working pixels."""
    tiles: Sequence[Tile]
    grey_level: float
    """A step too small to see, which sets the overlap of tiles."""
    bounds: tuple[float, float] | None = None
    """The range to which the merged colours are clipped."""
    is_clean: bool = False
    """Whether it has no noise worth removing, and is only copied."""

    @property
    def changes_nothing(self) -> bool:
        return all(stage.changes_nothing for stage in self.stages)

    def memory(self, shape: tuple[int, ...]) -> int:
        """The bytes that a tile of `shape` takes, with the group's planes worked on in turn."""
        if self.changes_nothing:
            return 0
        stages = zip(self.stages, self.stage_bytes, strict=True)
        working = max(size * stage.working_pixels(shape) for stage, size in stages)
        return self.held_bytes * math.prod(shape) + working


@dataclass(frozen=True)
class Plan:
    """All decisions about one picture. It holds none of its pixels, and can be pickled."""

    method: Method
    layout: Layout
    """The source's layout, with the `nodata` that was asked for."""
    dtype: np.dtype[Any]
    """The float type that planes are solved in."""
    mosaic: bool
    """Whether the picture is a Bayer mosaic, whose four phases are solved apart."""
    limit: float
    """Values of a greater magnitude are outliers, and pass through like missing ones."""
    groups: Sequence[GroupPlan] = ()
    planes: int = 0
    """The number of planes in each channel."""
    warnings: Sequence[str] = ()

    def grid(self, pixels: Pixels, layout: Layout) -> Grid:
        """The source, the target or the reference, addressed as this plan's tasks address it."""
        if self.method.solves_volumes:
            layout = replace(layout, axes=_with_depth(layout.axes))
        grid = Grid(pixels, layout, self.method.solves_volumes)
        return bayer.phases(grid) if self.mosaic else grid

    def source(self, pixels: Pixels) -> Grid:
        """The source's grid, which also knows the pixels that count as missing."""
        grid = self.grid(pixels, self.layout)
        return replace(grid, mask=self.method.marked_pixels(grid), limit=self.limit)

    def colour_groups(self, grid: Grid) -> list[list[Planes]]:
        """The channels of `grid`, with those that mix the same samples together."""
        return colour_groups(split(grid, self.method.basis, self.dtype))

    @property
    def tasks(self) -> list[Task]:
        return [
            Task(number, plane, tile)
            for plane in range(self.planes)
            for number, group in enumerate(self.groups)
            for tile in group.tiles
        ]

    @property
    def is_clean(self) -> bool:
        return all(group.is_clean for group in self.groups)

    @property
    def peak_bytes(self) -> int:
        """The memory that the largest task takes, with its planes worked on in turn."""
        return max(group.memory(tile.shape) for group in self.groups for tile in group.tiles)

    def tiled(self, source: Pixels, size: int) -> "Plan":
        """This plan with its planes cut into tiles that need at most `size` bytes each.

        The tiles follow from `size` alone, never from the number of threads. If even the smallest
        are too large, `MemoryLimitError` says what they need.
        """
        groups = []
        for group, planes in zip(self.groups, self.colour_groups(self.source(source)), strict=True):
            shape = planes[0].shape
            if group.memory(shape) > size:
                overlap = sum(stage.overlap(group.grey_level) for stage in group.stages)
                if (least := group.memory(tiles.smallest(shape, overlap))) > size:
                    raise MemoryLimitError(least)
                group = replace(group, tiles=tiles.cut(shape, overlap, size, group.memory))
            groups.append(group)
        return replace(self, groups=groups)


def start_plan(method: Method, source: Pixels, layout: Layout, target_dtype: np.dtype[Any]) -> Plan:
    """Decide how `source` is to be read. The plan has no groups yet."""
    layout = outliers.with_nodata(layout, source.dtype, method.nodata)
    dtype = samples.working_type(source.dtype, target_dtype)
    limit, warnings = outliers.inspect(source, layout, method)
    plan = Plan(method, layout, dtype, mosaic=False, limit=limit)
    if bayer.wanted(method, replace(plan.grid(source, layout), limit=limit), dtype):
        plan = replace(plan, mosaic=True)
        warnings += [] if method.bayer else [bayer.NOTICE]
    return replace(plan, warnings=warnings)


def make_plan(
    method: Method,
    source: Pixels,
    layout: Layout,
    target_dtype: np.dtype[Any],
    team: Team,
    callback: Callback | None = None,
) -> Plan:
    """Measure `source` and choose its parameters. The plan has one tile for each whole plane."""
    plan = start_plan(method, source, layout, target_dtype)
    groups = plan.colour_groups(plan.source(source))
    every = [planes for group in groups for planes in group]
    smoothing = iter(method.smoothing(every))
    requests = [(group, list(islice(smoothing, len(group)))) for group in groups]
    on_trial = ProgressCounter(callback).trials(method.choosing_share, len(every))

    def plan_group(request: tuple[list[Planes], list[Smoothing]]) -> tuple[GroupPlan, list[str]]:
        measure = analyse if method.measures_noise else unmeasured
        channels = measure(*request, team, on_trial)
        channels = method.refine_analysis(channels)
        group = _plan_group(method, channels, target_dtype)
        if group.is_clean:
            return group, []
        return group, [*method.warnings(channels), *cautions.about_noise(method, channels)]

    planned = team.map(plan_group, requests)
    warnings = [*plan.warnings, *(warning for _, found in planned for warning in found)]
    return replace(
        plan, groups=[group for group, _ in planned], planes=every[0].count, warnings=warnings
    )


def _plan_group(method: Method, channels: list[Channel], target: np.dtype[Any]) -> GroupPlan:
    first, clean = channels[0].planes, is_clean(method, channels, target)
    copying: list[Stage] = [RunSolvers([Unchanged()] * len(channels))]
    stages = copying if clean else method.stages(channels)
    if first.may_have_gaps:
        stages.insert(0, FillMissing())
    ndim = 1 if len(first.shape) == 2 and 1 in first.shape else len(first.shape)
    working = [stage.bytes_per_pixel(first.dtype, ndim) for stage in stages]
    # Each plane holds its data and its mask throughout.
    held = first.dtype.itemsize + first.may_have_gaps
    if method.reference is not None:
        # Scoring takes the reference, a copy of the estimate, errors in float64 and two masks.
        held += 2 * first.dtype.itemsize + 8 + 2
    # Luma and chroma each keep to their own range, but the colours that they make may not.
    # An integer type clips them anyway.
    bounds = None
    if method.only_denoises and len(channels) > 1 and target.kind == "f":
        ranges = [ValueRange.of(replace(first, mix={sample: 1.0})) for sample in first.mix]
        bounds = min(each.low for each in ranges), max(each.high for each in ranges)
    noises = [channel.noise for channel in channels]
    whole = [tiles.whole(first.shape)]
    step = max(grey_level(channel.planes, channel.sample.patches) for channel in channels)
    return GroupPlan(noises, stages, len(channels) * held, working, whole, step, bounds, clean)


def _with_depth(axes: str) -> str:
    """`axes` with a Z: its own, or else the only axis along which planes are stacked."""
    stacked = [axis for axis in axes if axis not in "YXCS"]
    if "Z" not in axes and len(stacked) != 1:
        raise OptionError(
            "volume",
            message("needs a stack, but the axes here are {}; name them with {axes}", axes),
        )
    return axes if "Z" in axes else axes.replace(stacked[0], "Z")
