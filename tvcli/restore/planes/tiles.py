"""Cut a plane that is too large for memory into overlapping tiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

from tvcli.picture import windows
from tvcli.picture.windows import Window

# Tiles start on this grid, so that their finer multigrid levels line up with the whole plane's.
ALIGNMENT = 16


@dataclass(frozen=True)
class Tile:
    """`window` is solved, and the `core` inside it is kept."""

    core: Window
    window: Window

    @property
    def shape(self) -> tuple[int, ...]:
        return windows.shape_of(self.window)

    def inside(self, part: Window) -> Window:
        """A part of the plane, as an index into this tile's own array."""
        return windows.within(part, self.window)


def whole(shape: tuple[int, ...]) -> Tile:
    return Tile(windows.whole(shape), windows.whole(shape))


def smallest(shape: tuple[int, ...], overlap: int) -> tuple[int, ...]:
    """The shape of the smallest tile worth solving: its core is as wide as its margin."""
    return tuple(min(size, 3 * _align(overlap)) for size in shape)


def cut(
    shape: tuple[int, ...],
    overlap: int,
    limit: int,
    cost: Callable[[tuple[int, ...]], int] = math.prod,
) -> list[Tile]:
    """Tiles with margins of `overlap` whose `cost` is within `limit`, as the `smallest` must be."""
    margin = _align(overlap)
    cores = [_align(size) for size in shape]

    def sides() -> tuple[int, ...]:
        return tuple(min(size, core + 2 * margin) for size, core in zip(shape, cores, strict=True))

    while cost(sides()) > limit:
        axis = max(range(len(shape)), key=lambda k: (sides()[k], cores[k]))
        pieces = math.ceil(shape[axis] / (cores[axis] - ALIGNMENT))
        cores[axis] = max(margin, _align(math.ceil(shape[axis] / pieces)))

    spans = [_spans(size, core, margin) for size, core in zip(shape, cores, strict=True)]
    return [
        Tile(tuple(core for core, _ in parts), tuple(window for _, window in parts))
        for parts in product(*spans)
    ]


def placed(parts: list[Tile], outer: Tile) -> list[Tile]:
    """The tiles that `outer`'s window was `cut` into, moved there and trimmed to its core."""

    def moved(window: Window) -> Window:
        pairs = zip(window, outer.window, strict=True)
        return tuple(slice(at.start + part.start, at.start + part.stop) for part, at in pairs)

    found = [
        Tile(windows.intersection(moved(each.core), outer.core), moved(each.window))
        for each in parts
    ]
    return [tile for tile in found if min(windows.shape_of(tile.core)) > 0]


def _spans(size: int, core: int, margin: int) -> list[tuple[slice, slice]]:
    """The cores and the windows along one axis."""
    starts = range(0, size, core) if core + 2 * margin < size else [0]
    return [
        (slice(start, stop), slice(max(0, start - margin), min(size, stop + margin)))
        for start, stop in pairwise([*starts, size])
    ]


def _align(length: int) -> int:
    return max(1, math.ceil(length / ALIGNMENT)) * ALIGNMENT
