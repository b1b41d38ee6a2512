"""Put solved planes back together as stored samples: the inverse of `planes.split`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.picture import samples
from tvcli.picture.layout import Layout
from tvcli.picture.windows import Window
from tvcli.restore.planes.changes import Changes, differ_visibly, of_rounding
from tvcli.restore.planes.split import Grid, Planes
from tvcli.solvers.base import Floats

Replace: TypeAlias = Literal["known", "missing", "all"]
"""Which of the input's pixels a result replaces. The others are copied."""
Conversion: TypeAlias = Literal["implied", "asked", "values", "trial"]
"""How samples take the target's type. The first two map white to white, and with a type that was
asked for, a 12-bit white moves even if the type stays the same. The last two keep the values, and a
trial measures what the source's own type would lose of them."""


def converted(
    layout: Layout, source: np.dtype[Any], target: np.dtype[Any], conversion: Conversion
) -> Layout:
    """The layout of a picture once its samples are mapped to another type."""
    if samples.same_type(source, target) and not (conversion == "asked" and layout.maximum):
        return layout
    nodata = layout.nodata
    if nodata is not None and np.isfinite(nodata):
        value = np.array([nodata], samples.working_type(source, target))
        if conversion in ("implied", "asked"):
            value *= samples.white(target) / samples.white(source, layout.maximum)
        nodata = float(samples.store(value, target)[0])
    return replace(layout, maximum=None, nodata=nodata)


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
        changes = Changes()
        if missing is not None and kept is not None and self.source.limit < math.inf:
            # An outlier took no part in the solve, but is no hole to be filled.
            unlimited = replace(first, grid=replace(first.grid, limit=math.inf))
            marked = unlimited.missing(block, index, strip)
            outlying = missing if marked is None else missing & ~marked
            changes, kept = self._outliers(block[..., first.part][outlying]), kept | outlying
        original = block[..., first.part]
        if self.replaces != "known" and missing is not None and kept is not None:
            # What is about to be filled in need not fit the target's type, as NaN would not.
            original = np.where((missing & ~kept)[..., None], block.dtype.type(0), original)
        before = self._convert(original)
        if kept is not None and self.replaces == "missing" and kept.all():
            self.target.put(first.channel, index, strip, before, first.part)
            return changes
        judged = self.source if self.conversion == "trial" else self.target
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
            _scale(values, self._gain)
            if judged.pixels.dtype.kind in "iu" and self.replaces != "missing":
                limits = samples.limits(judged.pixels.dtype, judged.layout.maximum)
                pair = values, before[..., position]
                changes += of_rounding(*pair, missing, limits, black * self._gain)
            stored.append(self._store(values))
        after = np.stack(stored, axis=-1) if len(stored) > 1 else stored[0][..., None]
        if self.target.layout.nodata is not None:
            _move_off_nodata(after, before, self.target.layout.nodata)
        if kept is not None:
            np.copyto(after, before, where=kept[..., None])
        self.target.put(first.channel, index, strip, after, first.part)
        # The start of the first row is tried alone, since a change there saves a whole pass.
        visible = self.replaces != "known" or any(
            differ_visibly(after[part], before[part]) for part in (np.s_[:1, :8192], np.s_[:])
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

    def _outliers(self, outlying: NDArray[Any]) -> Changes:
        """Count the samples of these pixels that are beyond the limit."""
        values = samples.data_values(outlying, self.source.layout.nodata)
        values = values[abs(values) > self.source.limit]
        extreme = float(values[np.abs(values).argmax()]) if values.size else 0.0
        return Changes(outliers=values.size, extreme=extreme)

    @cached_property
    def _gain(self) -> float:
        """The factor on colours. Alpha always has `_whites`."""
        return self._whites if self.conversion in ("implied", "asked") else 1.0

    @cached_property
    def _whites(self) -> float:
        """The factor that maps the source's white to the target's."""
        source, target = self.source, self.target
        white = samples.white(target.pixels.dtype, target.layout.maximum)
        return white / samples.white(source.pixels.dtype, source.layout.maximum)

    def _store(self, values: Floats) -> NDArray[Any]:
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
        _scale(values, gain)
        stored = self._store(values)
        if dtype.kind == "f":
            stored[~finite] = block[~finite]
        elif nodata is not None and np.isfinite(nodata):
            if not is_alpha:
                stored[(stored == nodata) & ~marked] = nodata - 1 if nodata > 0 else nodata + 1
            stored[~finite] = nodata
        elif not finite.all():
            raise TvcliError(f"has missing pixels, which {dtype} cannot mark; keep a float type")
        return stored


def _scale(values: Floats, gain: float) -> None:
    if gain != 1:
        with np.errstate(over="ignore"):  # An overflow is clipped by `store`.
            values *= gain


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
