"""Decide everything about one picture before any of it is solved: parameters, stages and tiles."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tvcli.errors import MemoryLimitError, OptionError, message
from tvcli.noise import Noise
from tvcli.parallel.team import Team
from tvcli.picture import samples
from tvcli.picture.layout import Layout, Pixels
from tvcli.picture.value_range import ValueRange
from tvcli.restore import cautions
from tvcli.restore.measure.analysis import Channel, analyse, unmeasured
from tvcli.restore.measure.sections import Section, sections
from tvcli.restore.method import Method
from tvcli.restore.planes import bayer, outliers, tiles
from tvcli.restore.planes.merge import Conversion
from tvcli.restore.planes.split import Grid, Planes, colour_groups, split
from tvcli.restore.planes.tiles import Tile
from tvcli.restore.progress import Callback, ProgressCounter
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.fill import FillMissing
from tvcli.restore.run.stages.grain import KeepGrain
from tvcli.restore.run.stages.keep_means import KeepMeans
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.restore.run.stages.stabilise import Stabilise
from tvcli.restore.smoothing import Smoothing, for_channels
from tvcli.restore.tuning.clean import is_clean
from tvcli.solvers.grids import is_signal
from tvcli.solvers.unchanged import Unchanged


class Task(NamedTuple):
    """One tile of one plane of one colour group. Tasks can run in any order, and anywhere."""

    group: int
    plane: int
    tile: Tile


@dataclass(frozen=True)
class GroupPlan:
    """How to restore a section of a colour group: a single channel, or luma and its two chromas."""

    colours: int
    """The position of the colour group."""
    frames: frozenset[int] | None
    """The planes that this plan is for. None stands for all."""
    noises: Sequence[Noise]
    stages: Sequence[Stage]
    held_bytes: int
    """The memory for each pixel of a tile that is held throughout."""
    stage_bytes: Sequence[int]
    """The further memory of each stage for each of its working pixels."""
    tiles: Sequence[Tile]
    grey_level: float
    """A step too small to see, which sets the overlap of tiles."""
    black: float = 0.0
    """The value of no light."""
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

    def tiled(self, size: int) -> "GroupPlan":
        parts = []
        for tile in self.tiles:
            if self.memory(tile.shape) <= size:
                parts.append(tile)
                continue
            overlap = sum(stage.overlap(self.grey_level) for stage in self.stages)
            if (least := self.memory(tiles.smallest(tile.shape, overlap))) > size:
                raise MemoryLimitError(least)
            parts += tiles.placed(tiles.cut(tile.shape, overlap, size, self.memory), tile)
        return replace(self, tiles=parts)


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
    conversion: Conversion = "implied"

    def grid(self, pixels: Pixels, layout: Layout) -> Grid:
        """The source, the target or the reference, addressed as this plan's tasks address it."""
        if self.method.traits.solves_volumes:
            layout = replace(layout, axes=_with_depth(layout.axes))
        grid = Grid(pixels, layout, self.method.traits.solves_volumes)
        return bayer.phases(grid) if self.mosaic else grid

    def source(self, pixels: Pixels) -> Grid:
        """The source's grid, which also knows the pixels that count as missing."""
        grid = self.grid(pixels, self.layout)
        return replace(grid, mask=self.method.marked_pixels(grid), limit=self.limit)

    def colour_groups(self, grid: Grid) -> list[list[Planes]]:
        """The channels of `grid`, with those that mix the same samples together."""
        return colour_groups(split(grid, self.method.color or self.method.traits.basis, self.dtype))

    def tasks(self, planes: Iterable[int] | None = None) -> list[Task]:
        """The tasks of some planes, or of all."""
        return [
            Task(number, plane, tile)
            for plane in (range(self.planes) if planes is None else planes)
            for number, group in enumerate(self.groups)
            if group.frames is None or plane in group.frames
            for tile in group.tiles
        ]

    @property
    def is_clean(self) -> bool:
        return all(group.is_clean for group in self.groups)

    @property
    def peak_bytes(self) -> int:
        """The memory that the largest task takes, with its planes worked on in turn."""
        return max(group.memory(tile.shape) for group in self.groups for tile in group.tiles)

    def in_floats(self, source: Pixels) -> "Plan":
        """The same decisions, for a target of floats that keeps the source's units."""
        colours = self.colour_groups(self.source(source))
        groups = [replace(g, bounds=_bounds(self.method, colours[g.colours])) for g in self.groups]
        return replace(self, groups=groups, conversion="values")

    def tiled(self, size: int) -> "Plan":
        """This plan with its planes cut into tiles that need at most `size` bytes each.

        The tiles follow from `size` alone, never from the number of threads. If even the smallest
        are too large, `MemoryLimitError` says what they need.
        """
        return replace(self, groups=[group.tiled(size) for group in self.groups])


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
    conversion: Conversion = "implied",
) -> Plan:
    """Measure `source` and choose its parameters. The tiles are not yet cut to fit the memory."""
    plan = start_plan(method, source, layout, target_dtype)
    stored = source.dtype if conversion == "trial" else target_dtype
    groups = plan.colour_groups(plan.source(source))
    every = [planes for group in groups for planes in group]
    smoothing = iter(for_channels(method, every, refines=method.traits.refines))
    given = [list(islice(smoothing, len(group))) for group in groups]
    on_trial = ProgressCounter(callback).trials(method.traits.choosing_share, len(every))

    def plan_colours(colours: int) -> list[tuple[GroupPlan, list[str]]]:
        group, asked = groups[colours], given[colours]

        def sigma(section: Section) -> float:
            return analyse([section.of(group[0])], [Smoothing(weight=0)], team)[0].sigma

        def plan_section(section: Section) -> tuple[GroupPlan, list[str]]:
            part = list(map(section.of, group))
            if method.traits.measures_noise:
                channels = analyse(part, asked, team, on_trial, method.traits.guidance)
            else:
                channels = unmeasured(part, asked, team, on_trial)
            channels = method.refine_analysis(channels)
            planned = _plan_group(method, colours, section, channels, stored)
            if planned.is_clean:
                return planned, []
            return planned, [*method.warnings(channels), *cautions.about_noise(method, channels)]

        if not _follows_noise(method) or method.sigma is not None:
            return [plan_section(Section([tiles.whole(group[0].shape)]))]
        return team.map(plan_section, sections(group[0], sigma, slices=method.traits.only_denoises))

    planned = [each for found in team.map(plan_colours, range(len(groups))) for each in found]
    return replace(
        plan,
        groups=[group for group, _ in planned],
        planes=every[0].count,
        warnings=[*plan.warnings, *(warning for _, found in planned for warning in found)],
        conversion=conversion,
    )


def _follows_noise(method: Method) -> bool:
    """Whether the amount of smoothing is left to us, and depends on the level of the noise."""
    return method.weight is None and method.traits.measures_noise and method.traits.uses_noise


def _plan_group(
    method: Method, colours: int, section: Section, channels: list[Channel], target: np.dtype[Any]
) -> GroupPlan:
    first, clean = channels[0].planes, is_clean(method, channels, target)
    copying: list[Stage] = [RunSolvers([Unchanged()] * len(channels))]
    stages = copying if clean else method.stages(channels)
    smooths = method.traits.only_denoises and not all(stage.changes_nothing for stage in stages)
    is_stack = math.prod(first.grid.stack) > 1
    transforms = any(isinstance(stage, Stabilise) for stage in stages)
    moves_light = transforms or first.grid.volume or (is_stack and method.traits.restores_means)
    if smooths and _follows_noise(method) and moves_light:
        stages.append(KeepMeans(first.grid.volume))
    if smooths and min(shares := [each.given.share for each in channels]) < 1:
        stages.append(KeepGrain(shares))
    if first.may_have_gaps:
        stages.insert(0, FillMissing())
    ndim = 1 if is_signal(first.shape) else len(first.shape)
    working = [stage.bytes_per_pixel(first.dtype, ndim) for stage in stages]
    counted = method.traits.counts_photons and len(channels) == 1
    return GroupPlan(
        colours,
        frames=None if section.frames is None else frozenset(section.frames.tolist()),
        noises=[channel.noise for channel in channels],
        stages=stages,
        held_bytes=len(channels) * held_bytes(method, first.dtype, first.may_have_gaps),
        stage_bytes=working,
        tiles=section.tiles,
        grey_level=max(each.grey_level for each in channels),
        black=channels[0].sample.extremes[0] if counted else 0.0,
        bounds=_bounds(method, [each.planes for each in channels]) if target.kind == "f" else None,
        is_clean=clean,
    )


def held_bytes(method: Method, dtype: np.dtype[Any], may_have_gaps: bool = True) -> int:
    """The memory for each pixel that a plane holds throughout: its data and its mask.

    Scoring also takes the reference, a copy of the estimate, errors in float64 and two masks.
    """
    scoring = 0 if method.reference is None else 2 * dtype.itemsize + 8 + 2
    return dtype.itemsize + may_have_gaps + scoring


def _bounds(method: Method, group: Sequence[Planes]) -> tuple[float, float] | None:
    """Luma and chroma each keep to their own range, but the colours that they make may not.

    Only floats need this, since an integer type clips them anyway.
    """
    if not method.traits.only_denoises or len(group) == 1:
        return None
    colours = (replace(group[0], mix={sample: 1.0}) for sample in group[0].mix)
    return ValueRange.of(block for colour in colours for block in colour.blocks()).bounds


def _with_depth(axes: str) -> str:
    """`axes` with a Z: its own, or else the only axis along which planes are stacked."""
    stacked = [axis for axis in axes if axis not in "YXCS"]
    if "Z" not in axes and len(stacked) != 1:
        raise OptionError(
            "volume",
            message("needs a stack, but the axes here are {}; name them with {axes}", axes),
        )
    return axes if "Z" in axes else axes.replace(stacked[0], "Z")
