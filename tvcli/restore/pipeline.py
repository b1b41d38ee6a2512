"""A pixel's one trip: split into planes, solve, merge."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TypeAlias

import numpy as np

from tvcli.errors import MemoryLimitError, OptionError
from tvcli.restore import levels, samples, tiles
from tvcli.restore.channel import Channel
from tvcli.restore.layout import Layout, Pixels
from tvcli.restore.merge import Merger, converted
from tvcli.restore.method import Method
from tvcli.restore.planes import Grid, Planes, Window, split, strips
from tvcli.restore.result import Solve
from tvcli.restore.tiles import Tile
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats, Solver, Step
from tvcli.solvers.driver import Solution as Run
from tvcli.solvers.driver import StepCallback as Observer
from tvcli.solvers.driver import drive
from tvcli.solvers.team import Team
from tvcli.solvers.unchanged import Unchanged

Member: TypeAlias = tuple[Channel, Solver]
Group: TypeAlias = Sequence[Member]
"""Channels that mix the same samples, and so are merged together."""


@dataclass(frozen=True)
class Allowance:
    """The memory that solving may take, and whether planes may be tiled to stay within it."""

    size: int = 1 << 62
    tile: bool = True


@dataclass(frozen=True)
class Restored:
    layout: Layout
    """The target's."""
    solves: list[Solve]
    warnings: list[str]
    clipped: bool
    """Whether some of the input lay outside the range of the target's type."""


def restore(
    method: Method,
    source: Pixels,
    layout: Layout,
    target: Pixels,
    team: Team,
    allowance: Allowance = Allowance(),
    observe: Observer | None = None,
    *,
    fill_type: bool = False,
) -> Restored:
    """Fill `target`, of any sample type, with `source` as `method` restores it."""
    target_layout = converted(layout, source.dtype, target.dtype, fill_type=fill_type)
    volume = method.solves_volumes
    axes = _with_depth(layout.axes) if volume else layout.axes
    grid = Grid(source, replace(layout, axes=axes), volume)
    merger = Merger(grid, Grid(target, replace(target_layout, axes=axes), volume))

    planes = split(grid, method.basis, samples.working_type(source.dtype, target.dtype))
    channels = method.channels(planes, team)
    members = team.map(partial(_member, method), channels)
    groups = [list(group) for _, group in groupby(members, lambda m: _address(m[0].planes))]
    plans = [_plan(group, allowance) for group in groups]
    tasks = [
        (group, index, tile)
        for index in range(planes[0].count)
        for group, plan in zip(groups, plans, strict=True)
        for tile in plan
    ]

    # Tasks, and the planes within one, run side by side as far as that pays and memory allows.
    pays = any(math.prod(grid.shape) >= solver.threads_from for _, solver in members)
    largest = max(tile.pixels * sum(map(_solving_bytes, group)) for group, _, tile in tasks)
    width = allowance.size // largest if pays else 0
    tally = _Tally(sum(len(group) for group, _, _ in tasks), observe)
    worker = _Worker(merger, team, tally, planes_at_once=None if width else 1)
    solved = team.map(lambda task: worker.restore(*task), tasks, limit=max(1, width))
    if layout.alpha is not None:
        worker.copy_alpha(layout.alpha, planes[0].count)

    idle = method.weight_is_intensity and not merger.changed
    warnings = _idle_weight(channels) if idle else []
    solves = [solve for task in solved for solve in task]
    return Restored(target_layout, solves, warnings, merger.clipped)


class _Tally:
    """Turns the progress of each of many solves into the progress of them all."""

    def __init__(self, solves: int, observe: Observer | None) -> None:
        self._solves, self._observe = solves, observe
        self._done = 0.0
        self._lock = threading.Lock()

    def observer(self) -> Observer | None:
        """An observer for one more solve."""
        if (observe := self._observe) is None:
            return None
        counted = 0.0

        def count(share: float, step: Step) -> None:
            nonlocal counted
            with self._lock:
                self._done += max(0.0, share - counted)
                counted = max(counted, share)
            observe(self._done / self._solves, step)

        return count


@dataclass(frozen=True)
class _Worker:
    merger: Merger
    team: Team
    tally: _Tally
    planes_at_once: int | None

    def restore(self, group: Group, index: int, tile: Tile) -> list[Solve]:
        """Solve one tile of one plane for each channel of `group`, and store its core."""
        planes = [channel.planes for channel, _ in group]
        if _idle(group):  # stored samples are copied, which is exact for any type
            self._over_strips(
                tile.core, lambda strip: self.merger.copy(*_address(planes[0]), index, strip)
            )
            nothing = np.empty((0, 0))
            return [_record(m, index, tile, drive(m[1], nothing, self.team)) for m in group]

        def solve(member: Member) -> tuple[Floats, Solve]:
            channel, solver = member
            data = channel.planes.read(index, tile.window, self.team)
            missing = gaps.fill(data) if channel.planes.may_have_gaps else 0
            run = drive(solver, data, self.team, self.tally.observer())
            image = run.image.astype(data.dtype, copy=False)
            return image, _record(member, index, tile, run, missing)

        images, solves = zip(*self.team.map(solve, group, self.planes_at_once), strict=True)
        self._over_strips(
            tile.core,
            lambda strip: self.merger.merge(
                planes, [image[tile.inside(strip)] for image in images], index, strip
            ),
        )
        return list(solves)

    def copy_alpha(self, alpha: int, count: int) -> None:
        grid = self.merger.source
        for channel, index in np.ndindex(grid.size("C"), count):
            for strip in strips(tiles.whole(grid.shape).core):
                self.merger.copy(channel, slice(alpha, alpha + 1), index, strip[0])

    def _over_strips(self, window: Window, store: Callable[[Window], None]) -> None:
        self.team.map(store, [strip for strip, _ in strips(window)])


def _member(method: Method, channel: Channel) -> Member:
    return channel, Unchanged() if channel.given_weight == 0 else method.solver(channel)


def _record(member: Member, index: int, tile: Tile, run: Run, missing: int = 0) -> Solve:
    channel, solver = member
    tiled = tile != tiles.whole(channel.planes.shape)
    return Solve(
        plane=channel.planes.name,
        sigma=channel.sigma,
        parameters=solver.parameters(),
        converged=run.stop == "tolerance",
        stop=run.stop,
        iterations=run.iterations,
        seconds=run.seconds,
        history=run.history,
        index=index if channel.planes.count > 1 else None,
        tile=[[part.start, part.stop] for part in tile.window] if tiled else None,
        missing=missing or None,
    )


def _address(planes: Planes) -> tuple[int, slice]:
    return planes.channel, planes.part


def _idle(group: Group) -> bool:
    return all(isinstance(solver, Unchanged) for _, solver in group)


def _solving_bytes(member: Member) -> int:
    """The bytes for each pixel of a plane that is being solved, its data included."""
    planes, solver = member[0].planes, member[1]
    size = planes.dtype.itemsize
    filling = gaps.BYTES_PER_SAMPLE_BYTE * size * planes.may_have_gaps
    ndim = 1 if len(planes.shape) == 2 and 1 in planes.shape else len(planes.shape)
    return size + max(solver.bytes_per_pixel(planes.dtype, ndim), filling)


def _plan(group: Group, allowance: Allowance) -> list[Tile]:
    """The tiles of a plane. They follow from the allowance alone, never from the threads."""
    planes = group[0][0].planes
    whole = tiles.whole(planes.shape)
    per_pixel = max(map(_solving_bytes, group)) + (len(group) - 1) * planes.dtype.itemsize
    if _idle(group) or whole.pixels * per_pixel <= allowance.size:
        return [whole]
    if not allowance.tile:
        raise MemoryLimitError(whole.pixels * per_pixel)
    grey_level = max(levels.grey_level(channel.planes) for channel, _ in group)
    reach = max(solver.overlap(grey_level) for _, solver in group)
    if (least := tiles.fewest_pixels(planes.shape, reach) * per_pixel) > allowance.size:
        raise MemoryLimitError(least)
    return tiles.cut(planes.shape, reach, allowance.size // per_pixel)


def _with_depth(axes: str) -> str:
    """`axes` with a Z: its own, or else the only axis along which planes are stacked."""
    stacked = [axis for axis in axes if axis not in "YXCS"]
    if "Z" not in axes and len(stacked) != 1:
        raise OptionError(
            "volume", f"needs a stack, but the axes here are {axes}; name them with --axes"
        )
    return axes if "Z" in axes else axes.replace(stacked[0], "Z")


def _idle_weight(channels: Sequence[Channel]) -> list[str]:
    """Where nothing changed: was the weight meant as a share of full scale?"""
    weight = max(channel.given_weight or 0 for channel in channels)
    full_scale = channels[0].planes.full_scale
    if not 0 < weight < min(1, full_scale / 255):
        return []
    return [
        f"a weight of {weight:g} is too small to change the picture on a scale of {full_scale:g}; "
        f"for a share of full scale, write {100 * weight:g}%"
    ]
