"""Group a picture's tasks into batches, each of which fills one box of the result."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tvcli.picture.layout import Pixels
from tvcli.picture.views import expand
from tvcli.picture.windows import Window, cover, shape_of
from tvcli.restore.planes.split import Grid
from tvcli.restore.progress import Callback, ProgressCounter
from tvcli.restore.run.plan import Plan, Task

Value = TypeVar("Value")

MOST_PLANES = 256
"""The planes in one batch. The records of its solves are in memory together."""


class Batch(NamedTuple):
    """Tasks, with the boxes of the array that they read and write. A box has every axis."""

    tasks: list[Task]
    reads: Window
    writes: Window


class Region:
    """An array of which only one box is held. It is indexed as the whole array would be."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self.shape, self.dtype = shape, dtype

    def hold(self, box: Window, pixels: Pixels) -> None:
        self._starts, self._pixels = [part.start for part in box], pixels

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        return self._pixels[self._shifted(key)]

    def __setitem__(self, key: Any, value: Any, /) -> None:
        self._pixels[self._shifted(key)] = value

    def _shifted(self, key: Any) -> tuple[int | slice, ...]:
        return tuple(
            slice(part.start - start, part.stop - start)
            if isinstance(part, slice)
            else part - start
            for part, start in zip(expand(key, self.shape), self._starts, strict=True)
        )


def boxes_of_chunks(shape: Sequence[int], chunks: Sequence[int], most: int) -> Iterator[Window]:
    """Cover an array in C order with boxes of whole chunks, up to `most` elements to a box."""
    sizes = list(chunks)
    for axis in reversed(range(len(sizes))):
        sizes[axis] = min(max(1, most // math.prod(sizes)) * sizes[axis], shape[axis])
    return cover(shape, sizes)


def plane_batches(plan: Plan, source: Pixels, planes: int = MOST_PLANES) -> Iterator[Batch]:
    """Batches of at most this many whole planes with all their channels, in the plan's order."""
    grid, done = _grid(plan, source), 0
    for stacked in boxes_of_chunks(grid.stack, [1] * len(grid.stack), min(planes, MOST_PLANES)):
        box = _box(grid, stacked, {})
        first, done = done, done + math.prod(shape_of(stacked))
        yield Batch(plan.tasks(range(first, done)), box, box)


def tile_batches(plan: Plan, source: Pixels) -> Iterator[Batch]:
    """A batch for each task. Where channels share their pixels, it is one for each plane."""
    grid = _grid(plan, source)
    if plan.mosaic or grid.size("S") > 1:
        yield from plane_batches(plan, source, 1)
        return
    for task in plan.tasks():
        stacked = [slice(int(k), int(k) + 1) for k in np.unravel_index(task.plane, grid.stack)]
        colours = plan.groups[task.group].colours
        channel = {"C": slice(colours, colours + 1)}
        reads, writes = (
            _box(grid, stacked, channel | dict(zip(grid.spatial, window, strict=True)))
            for window in (task.tile.window, task.tile.core)
        )
        yield Batch([task], reads, writes)


def _grid(plan: Plan, source: Pixels) -> Grid:
    """The array's own axes, which a Bayer mosaic's grid would hide."""
    return replace(plan, mosaic=False).grid(source, plan.layout)


def _box(grid: Grid, stacked: Sequence[slice], others: dict[str, slice]) -> Window:
    """A box from slices of the stacking axes and of named axes. Other axes are whole."""
    remaining = iter(stacked)
    return tuple(
        others.get(axis, slice(0, size)) if axis in grid.spatial + "CS" else next(remaining)
        for axis, size in zip(grid.layout.axes, grid.pixels.shape, strict=True)
    )


def with_progress(
    results: Iterable[Value], plan: Plan, total: int, callback: Callback | None
) -> Iterator[Value]:
    """Pass on the `total` results of work in other processes, and report each as progress."""
    chosen = plan.method.traits.choosing_share
    report = ProgressCounter(callback, chosen).part("solve", 1 - chosen)
    for done, result in enumerate(results, 1):
        report(done / total, None)
        yield result
