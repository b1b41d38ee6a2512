"""A bounded, repeatable sample of a channel: patches spread over all of its planes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress, count, islice
from typing import Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers import gaps
from tvcli.solvers.base import Floats

PIXELS = 1 << 18
GLANCE = 1 << 15
"""Enough for the level to within a few per cent."""
SIDE = 64
VOLUME_SIDES: tuple[int, ...] = (8, 64, 64)
MOST_READS = 512
ALIGNMENT = 16
"""Patches keep to the grid of a JPEG's blocks, and so to that of a mosaic."""
GOLDEN = (math.sqrt(5) - 1) / 2

Place: TypeAlias = tuple[int, tuple[slice, ...]]
"""The index of a plane, and a window in it."""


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
    """Patches of one shape along the first axis."""

    patches: Floats
    """Missing pixels are filled in from those around them."""
    known: NDArray[np.bool_] | None = None
    """Where `patches` has data; None if it all has."""
    places: Sequence[Place] = ()
    """Where each patch was read."""

    @classmethod
    def of(cls, planes: Readable, pixels: int = PIXELS) -> Self:
        """About `pixels` pixels, in patches that are neither constant nor wholly missing."""
        shape, read = patch_shape(planes.shape), _reader(planes, pixels)
        candidates = islice(_places(planes.count, planes.shape, shape), MOST_READS)
        wanted = max(1, pixels // math.prod(shape))
        kept: list[Floats] = []
        places: list[Place] = []
        while batch := list(islice(candidates, wanted - len(places))):
            patches = read(batch)
            values = patches.reshape(len(batch), -1)
            varied = np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)
            kept.append(patches if varied.all() else patches[varied])
            places += compress(batch, varied)
        return cls._filled(planes, kept[0] if len(kept) == 1 else np.concatenate(kept), places)

    @classmethod
    def at(cls, planes: Readable, places: Sequence[Place]) -> Self:
        """The patches at the places of another sample, of which there must be at least one."""
        pixels = len(places) * math.prod(patch_shape(planes.shape))
        return cls._filled(planes, _reader(planes, pixels)(places), places)

    @classmethod
    def _filled(cls, planes: Readable, patches: Floats, places: Sequence[Place]) -> Self:
        if not planes.may_have_gaps or (known := np.isfinite(patches)).all():
            return cls(patches, None, places)
        for patch in patches:
            gaps.fill(patch)
        return cls(patches, known, places)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest value; zeros if there are no patches."""
        return (
            (float(self.patches.min()), float(self.patches.max())) if self.patches.size else (0, 0)
        )

    def following(self, planes: Readable) -> Floats | None:
        """The same patches in the next slice or plane, if the channel has more than one."""
        if self.patches.ndim == 4 and (depth := self.patches.shape[1]) > 1:
            return self.patches[:, [*range(1, depth), depth - 2]]
        if planes.count == 1 or not self.places:
            return None
        last = planes.count - 1
        places = [(index + 1 if index < last else last - 1, part) for index, part in self.places]
        return self.at(planes, places).patches


def patch_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A square, made longer where the plane is thin. An axis not much longer is taken whole."""
    if len(shape) == 3 and shape[0] > 1:
        sides = VOLUME_SIDES
    else:
        sides = (1,) * (len(shape) - 2) + (SIDE * SIDE // min(*shape[-2:], SIDE),) * 2
    return tuple(
        size if size < 1.5 * side else side for size, side in zip(shape, sides, strict=True)
    )


def _reader(planes: Readable, pixels: int) -> Callable[[Sequence[Place]], Floats]:
    """A function that reads patches. Many small reads cost more than a plane not much larger."""
    if planes.count * math.prod(planes.shape) > min(8 * pixels, 2 * PIXELS):
        return lambda places: np.array([planes.read(*place) for place in places])
    whole = cache(planes.read)
    return lambda places: np.array([whole(index)[part] for index, part in places])


def _places(planes: int, sizes: tuple[int, ...], sides: tuple[int, ...]) -> Iterator[Place]:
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
            multiple = ALIGNMENT if side > ALIGNMENT else 2
            start = cell * room // max(1, cells - 1) // multiple * multiple
            window.append(slice(start, start + side))
        yield index, tuple(reversed(window))
