"""Put solved planes back together as stored samples: the inverse of `planes.split`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.picture import samples
from tvcli.picture.layout import Layout
from tvcli.restore.planes.split import Grid, Planes, Window
from tvcli.solvers.base import Floats

Replace: TypeAlias = Literal["known", "missing", "all"]
"""Which of the input's pixels a result replaces. The others are copied."""
Conversion: TypeAlias = Literal["implied", "asked", "values"]
"""How samples take the target's type. The first two map white to white, and the last keeps the
values. With a type that was asked for, a 12-bit white moves even if the type stays the same."""

STATISTICS_STEP = 16
"""The sums of squares in `Changes` are taken over every so many rows."""
SATURATED_SHARE = 0.25
"""Clipping takes no measured light if this share of what it clips was at the limit in the input."""


@dataclass(frozen=True)
class Changes:
    """How a part of the result differs from the input. Those of two parts can be added."""

    visible: bool = False
    """Whether any sample changed enough to be seen, as `_differ_visibly` defines that."""
    outliers: int = 0
    """The number of samples beyond `Grid.limit`."""
    extreme: float = 0.0
    """The outlier of the greatest magnitude."""
    count: int = 0
    """The number of samples in the sums below, which are taken only for an integer target."""
    total: float = 0.0
    """The sum of the result before rounding."""
    squares: float = 0.0
    """The sum of its squares."""
    rounding: float = 0.0
    """The sum of the squared rounding errors."""
    removed: float = 0.0
    """The sum of the squared differences from the input."""
    light: float = 0.0
    """The sum, over all samples, of the result's distance from black."""
    gained: float = 0.0
    """What rounding and clipping added to the sum of all samples."""
    samples: int = 0
    """The number of samples in those two sums."""

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(
            self.visible or other.visible,
            self.outliers + other.outliers,
            max(self.extreme, other.extreme, key=abs),
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
            self.rounding + other.rounding,
            self.removed + other.removed,
            self.light + other.light,
            self.gained + other.gained,
            self.samples + other.samples,
        )


def converted(
    layout: Layout, source: np.dtype[Any], target: np.dtype[Any], conversion: Conversion
) -> Layout:
    """The layout of a picture once its samples are mapped to another type."""
    if samples.same_type(source, target) and not (conversion == "asked" and layout.maximum):
        return layout
    nodata = layout.nodata
    if nodata is not None and np.isfinite(nodata):
        value = np.array([nodata], samples.working_type(source, target))
        if conversion != "values":
            value *= samples.white(target) / samples.white(source, layout.maximum)
        nodata = float(samples.store(value, target)[0])
    return replace(layout, maximum=None, nodata=nodata)


def clipping(dtype: np.dtype[Any], conversion: Conversion) -> str:
    """The warning for values that `dtype` cannot hold. Unless it was asked for, it is an error."""
    problem = f"some values lie outside what {dtype.name} holds"
    if conversion != "values":
        problem += " (0 maps to 0, white to white)"
    if conversion == "implied":
        raise TvcliError(f"{problem}; write TIFF or NPY, or accept the loss with --dtype")
    return f"{problem}, and were clipped"


@dataclass
class Merger:
    """Fills `target` strip by strip, converting samples to its type."""

    source: Grid
    target: Grid
    replaces: Replace = "known"
    conversion: Conversion = "implied"
    clipped: bool = False
    """Whether any of the input's samples lies outside the target type's range."""

    def copy(self, channel: int, part: slice, index: int, strip: Window) -> None:
        """Pass the samples in `part` through."""
        block = self.source.get(channel, index, strip)[..., part]
        # Alpha may hold any value, since only the colours mark missing pixels.
        is_alpha = part.start == self.source.layout.alpha
        self.target.put(channel, index, strip, self._convert(block, is_alpha), part)

    def merge(
        self,
        group: Sequence[Planes],
        solved: Sequence[Floats],
        index: int,
        strip: Window,
        bounds: tuple[float, float] | None = None,
        black: float = 0.0,
        *,
        complete: bool = False,
    ) -> Changes:
        """Store the samples that `group` mixes, from a strip of each of its solved planes.

        Samples are clipped to `bounds`. `complete` says that the input has no missing pixels here.
        """
        first = group[0]
        block = self.source.get(first.channel, index, strip)
        missing = None if complete else first.missing(block, index, strip)
        kept = self._kept(block, missing)
        original = block[..., first.part]
        if self.replaces != "known" and missing is not None and kept is not None:
            # What is about to be filled in need not fit the target's type, as NaN would not.
            original = np.where((missing & ~kept)[..., None], block.dtype.type(0), original)
        before = self._convert(original)
        if kept is not None and self.replaces == "missing" and kept.all():
            self.target.put(first.channel, index, strip, before, first.part)
            return Changes()
        changes = Changes() if missing is None else self._outliers(block[..., first.part][missing])
        opacity, stored = first.opacity(block), []
        for position, sample in enumerate(first.mix):
            # The mixes are orthonormal, so their transpose undoes them.
            values = solved[0] * first.mix[sample]
            for planes, plane in zip(group[1:], solved[1:], strict=True):
                values += plane * planes.mix[sample]
            if bounds:
                np.clip(values, *bounds, out=values)
            if opacity is not None:
                samples.clip(values, block.dtype, self.source.layout.maximum)
                values *= opacity
            if before.dtype.kind in "iu" and self.replaces != "missing":
                changes += self._rounding(values, before[..., position], missing)
                changes += self._miscount(values, before[..., position], missing, black)
            stored.append(self._store(values, self._gain))
        after = np.stack(stored, axis=-1) if len(stored) > 1 else stored[0][..., None]
        if self.target.layout.nodata is not None:
            _move_off_nodata(after, before, self.target.layout.nodata)
        if kept is not None:
            np.copyto(after, before, where=kept[..., None])
        self.target.put(first.channel, index, strip, after, first.part)
        # The start of the first row is tried alone, since a change there saves a whole pass.
        visible = self.replaces != "known" or any(
            _differ_visibly(after[part], before[part]) for part in (np.s_[:1, :8192], np.s_[:])
        )
        return replace(changes, visible=visible)

    def _kept(
        self, block: NDArray[Any], missing: NDArray[np.bool_] | None
    ) -> NDArray[np.bool_] | None:
        """The pixels that are copied from the input. None if there are none."""
        if self.replaces == "known":
            return missing
        alpha = self.source.layout.alpha
        kept = np.zeros(block.shape[:-1], bool) if alpha is None else ~(block[..., alpha] > 0)
        if self.replaces == "missing":
            kept |= True if missing is None else ~missing
        return kept

    def _outliers(self, missing: NDArray[Any]) -> Changes:
        """Count the outliers among the samples of the missing pixels."""
        values = samples.data_values(missing, self.source.layout.nodata)
        values = values[abs(values) > self.source.limit]
        extreme = float(values[np.abs(values).argmax()]) if values.size else 0.0
        return Changes(outliers=values.size, extreme=extreme)

    def _rounding(
        self, values: Floats, before: NDArray[Any], missing: NDArray[np.bool_] | None
    ) -> Changes:
        """The sums that tell how much rounding to whole numbers takes from `values`."""
        rows = np.s_[..., ::STATISTICS_STEP, :]
        exact, original = values[rows] * np.float64(self._gain), before[rows]
        if missing is not None:
            exact, original = exact[~missing[rows]], original[~missing[rows]]
        samples.clip(exact, self.target.pixels.dtype, self.target.layout.maximum)
        squares, rounding, removed = (
            float(np.einsum("i,i->", part.ravel(), part.ravel()))
            for part in (exact, exact - np.rint(exact), exact - original)
        )
        total = float(exact.sum())
        return Changes(
            count=exact.size, total=total, squares=squares, rounding=rounding, removed=removed
        )

    def _miscount(
        self, values: Floats, before: NDArray[Any], missing: NDArray[np.bool_] | None, black: float
    ) -> Changes:
        """The light in `values`, and what the target's whole numbers add to it."""
        exact = values if self._gain == 1 else values * self._gain
        if missing is not None:
            exact, before = exact[~missing], before[~missing]
        stored = np.rint(exact)
        least, most = samples.limits(before.dtype, self.target.layout.maximum)
        for limit, beyond in (least, stored < least), (most, stored > most):
            count = np.count_nonzero(beyond)
            if count and np.count_nonzero(before == limit) < SATURATED_SHARE * count:
                stored[beyond] = limit
        gained = float(np.subtract(stored, exact, out=stored).sum())
        light = np.abs(np.subtract(exact, black * self._gain, out=stored), out=stored)
        return Changes(light=float(light.sum()), gained=gained, samples=exact.size)

    @cached_property
    def _gain(self) -> float:
        """The factor on colours. Alpha always has `_whites`."""
        return 1.0 if self.conversion == "values" else self._whites

    @cached_property
    def _whites(self) -> float:
        """The factor that maps the source's white to the target's."""
        source, target = self.source, self.target
        white = samples.white(target.pixels.dtype, target.layout.maximum)
        return white / samples.white(source.pixels.dtype, source.layout.maximum)

    def _store(self, values: Floats, gain: float) -> NDArray[Any]:
        if gain != 1:
            with np.errstate(over="ignore"):  # An overflow is clipped by `store`.
                values *= gain
        return samples.store(values, self.target.pixels.dtype, self.target.layout.maximum)

    def _convert(self, block: NDArray[Any], is_alpha: bool = False) -> NDArray[Any]:
        """Input samples in the target's type."""
        dtype, nodata = self.target.pixels.dtype, self.target.layout.nodata
        gain = self._whites if is_alpha else self._gain
        if samples.same_type(block.dtype, dtype) and gain == 1:
            return block
        values = block.astype(samples.working_type(block.dtype, dtype))
        finite = np.isfinite(values)
        values[~finite] = 0
        marked = block == self.source.layout.nodata
        # The margin keeps the rounding of this division from putting white itself out of range.
        least, most = (limit / gain * (1 + 1e-12) for limit in samples.limits(dtype))
        data = values[~marked]
        if data.size and not least <= float(data.min()) <= float(data.max()) <= most:
            self.clipped = True
        stored = self._store(values, gain)
        if dtype.kind == "f":
            stored[~finite] = block[~finite]
        elif nodata is not None and np.isfinite(nodata):
            if not is_alpha:
                stored[(stored == nodata) & ~marked] = nodata - 1 if nodata > 0 else nodata + 1
            stored[~finite] = nodata
        elif not finite.all():
            raise TvcliError(f"has missing pixels, which {dtype} cannot mark; keep a float type")
        return stored


def _move_off_nodata(after: NDArray[Any], before: NDArray[Any], nodata: float) -> None:
    """Move each result that equals `nodata` one step towards its input, or it would be a gap."""
    equal = after == nodata
    values, inputs = after[equal], before[equal]
    # Where the input equals it too, the step goes to a side on which every type has room.
    upwards = np.where(inputs == nodata, nodata <= 0, inputs > nodata)
    if after.dtype.kind == "f":
        after[equal] = np.nextafter(values, np.where(upwards, np.inf, -np.inf).astype(after.dtype))
    else:
        after[equal] = np.where(upwards, values + 1, values - 1)


@np.errstate(over="ignore", invalid="ignore")
def _differ_visibly(after: NDArray[Any], before: NDArray[Any]) -> bool:
    """Whether any sample moved by over one step, and by over half the usual step to a neighbour."""
    if after.dtype.kind == "b":
        return not np.array_equal(after, before)
    wide = samples.working_type(after.dtype)
    steps = np.abs(np.diff(before.astype(wide), axis=-2 if before.shape[-2] > 1 else 0))
    steps = steps[np.isfinite(steps)]
    # The median is not swayed by edges or by outliers.
    usual = np.partition(steps, steps.size // 2)[steps.size // 2] if steps.size else 0
    moved = np.abs(np.subtract(after, before, dtype=wide))
    least = np.spacing(np.abs(before)) if after.dtype.kind == "f" else 1
    return bool(((moved > least) & (moved > usual / 2)).any())
