"""A bounded, repeatable sample of a channel: patches spread over all of its planes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count, islice
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers import gaps
from tvcli.solvers.base import Floats

PIXELS = 1 << 18
GLANCE = 1 << 16
"""Enough for the level to within a few per cent."""
SIDE = 64
VOLUME_SIDES: tuple[int, ...] = (16, 32, 32)
MOST_READS = 512
GOLDEN = (math.sqrt(5) - 1) / 2


class Readable(Protocol):
    """A channel: `count` planes of one `shape`, read as floats with NaN for missing pixels."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def count(self) -> int: ...
    @property
    def may_have_gaps(self) -> bool: ...
    def read(self, index: int = 0, window: tuple[slice, ...] | None = None) -> Floats: ...


@dataclass(frozen=True)
class Sample:
    """Patches of one shape along the first axis. None is constant or wholly missing."""

    patches: Floats
    """Missing pixels hold stand-ins."""
    known: NDArray[np.bool_] | None = None
    """Where `patches` has data; None if it all has."""

    @classmethod
    def of(cls, planes: Readable, pixels: int = PIXELS) -> Self:
        stack = _varied(planes, patch_shape(planes.shape), pixels)
        if not planes.may_have_gaps or (known := np.isfinite(stack)).all():
            return cls(stack)
        for patch in stack:
            gaps.fill(patch)
        return cls(stack, known)


def patch_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A square, made longer where the plane is thin. An axis not much longer is taken whole."""
    if len(shape) == 3 and shape[0] > 1:
        sides = VOLUME_SIDES
    else:
        sides = (1,) * (len(shape) - 2) + (SIDE * SIDE // min(*shape[-2:], SIDE),) * 2
    return tuple(
        size if size < 1.5 * side else side for size, side in zip(shape, sides, strict=True)
    )


def _varied(planes: Readable, shape: tuple[int, ...], pixels: int) -> Floats:
    """As many patches as are wanted, of those that have something to tell."""
    # Many small reads cost more than one whole plane of modest size.
    small = planes.count * math.prod(planes.shape) <= 2 * PIXELS
    whole = cache(planes.read)
    places = islice(_places(planes.count, planes.shape, shape), MOST_READS)
    wanted = max(1, pixels // math.prod(shape))
    kept: list[Floats] = []
    while batch := list(islice(places, wanted - sum(map(len, kept)))):
        patches = np.array([whole(i)[part] if small else planes.read(i, part) for i, part in batch])
        values = patches.reshape(len(batch), -1)
        varied = np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)
        kept.append(patches if varied.all() else patches[varied])
    return kept[0] if len(kept) == 1 else np.concatenate(kept)


def _places(
    planes: int, sizes: tuple[int, ...], sides: tuple[int, ...]
) -> Iterator[tuple[int, tuple[slice, ...]]]:
    """Each cell of a grid over the planes, in an order whose every beginning is evenly spread."""
    axes = [
        (size - side, side, round(size / side)) for size, side in zip(sizes, sides, strict=True)
    ]
    total = planes * math.prod(cells for _, _, cells in axes)
    stride = next(step for step in count(round(GOLDEN * total)) if math.gcd(step, total) == 1)
    for turn in range(total):
        index, window = turn * stride % total, []
        for room, side, cells in reversed(axes):
            index, cell = divmod(index, cells)
            start = cell * room // max(1, cells - 1)
            window.append(slice(start, start + side))
        yield index, tuple(reversed(window))
