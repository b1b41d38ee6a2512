"""Choose the part of an input and its result that a preview shows, and read it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvcli.io import Picture
from tvcli.picture import samples
from tvcli.picture.color import displayed
from tvcli.picture.windows import Window, clamp, shape_of, strips, whole
from tvcli.restore.planes.split import Grid, Planes, split
from tvcli.solvers.base import Floats

INPUT, RESULT, REMOVED = range(3)


@dataclass(frozen=True)
class PicturePair:
    """The middle plane of a picture, before and after: in colour, or else one channel."""

    before: Picture
    after: Picture
    part: int = 0
    """Which colour image or single channel to show, out of `parts`."""
    same_scale: bool = False
    """Whether the two share their values even if their types differ."""

    @cached_property
    def parts(self) -> int:
        """The number of colour images and single channels in a plane."""
        return self.before.size("C") * self._parts_of_pixel

    @cached_property
    def _parts_of_pixel(self) -> int:
        count = len(self._channels) // self.before.size("C")
        return 1 if self.before.metadata.model else count - 2 * self.before.layout.rgb

    @cached_property
    def _channels(self) -> list[Planes]:
        return _split(self.before)

    @cached_property
    def colours(self) -> int:
        """Three, or one."""
        return len(self._planes(self.before, (slice(1), slice(1))))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._channels[0].shape

    @property
    def white(self) -> float:
        """The top of the input's scale."""
        return _white(self.before)

    @property
    def caption(self) -> str:
        """Which part this is; empty if it is the whole."""
        planes = self._channels[0].count
        parts = [f"plane {planes // 2 + 1} of {planes}"] if planes > 1 else []
        if self.parts > 1:
            parts.append(f"channel {self.part + 1} of {self.parts}")
        return ", ".join(parts)

    def read(self, window: Window) -> Floats:
        """A window as (input, result or removed; row; column; colour). NaN is a missing pixel."""
        layers = np.empty((3, *shape_of(clamp(window, self.shape)), self.colours))
        for layer, picture in (INPUT, self.before), (RESULT, self.after):
            for colour, planes in enumerate(self._planes(picture, window)):
                layers[layer, ..., colour] = planes.read()
        if not self.same_scale:
            layers[RESULT] /= _white(self.after) / self.white
        np.subtract(layers[INPUT], layers[RESULT], out=layers[REMOVED])
        return layers

    def _planes(self, picture: Picture, window: Window) -> list[Planes]:
        """A window as a viewer shows it. Only this much is converted from CMYK or Lab."""
        channel, sample = divmod(self.part, self._parts_of_pixel)
        # A bare array does not name its axes, so the first picture's names hold for both.
        alike = picture.pixels.shape == self.before.pixels.shape
        layout = replace(picture.layout, axes=self.before.axes) if alike else picture.layout
        block = Grid(picture.pixels, layout).get(channel, self._channels[0].count // 2, window)
        part = replace(picture, pixels=block, layout=replace(picture.layout, axes="YXS"))
        if part.metadata.model:
            part = displayed(part)
        if not part.layout.rgb:
            return [_split(part)[sample]]
        return [_split(part)[sample + 2]] if sample else _split(part)[:3]

    def reduced(self, shrink: int) -> tuple[Floats, Floats]:
        """The whole, as `read` gives it, but averaged over squares of `shrink` pixels.

        With it comes the sum of the squares of what was removed from each square.
        """
        size = [math.ceil(length / shrink) for length in self.shape]
        total = np.zeros((3, *size, self.colours))
        power = np.zeros(size)
        count = np.zeros(total.shape[1:], np.float32)
        lefts = np.arange(0, self.shape[1], shrink)
        for rows, columns in strips(whole(self.shape)):
            layers = self.read((rows, columns))
            known = ~np.isnan(layers[REMOVED])
            if not known.all():
                np.copyto(layers, 0, where=~known)
            for row in range(rows.start // shrink, math.ceil(rows.stop / shrink)):
                top = row * shrink - rows.start
                band = slice(max(0, top), top + shrink)
                total[:, row] += np.add.reduceat(layers[:, band].sum(axis=1), lefts, axis=1)
                squares = np.einsum("ijk,ijk->j", layers[REMOVED, band], layers[REMOVED, band])
                power[row] += np.add.reduceat(squares, lefts)
                count[row] += np.add.reduceat(known[band].sum(axis=0), lefts)
        count[count == 0] = np.nan
        total /= count
        return total, power


def _split(picture: Picture) -> list[Planes]:
    return split(Grid(picture.pixels, picture.layout), "separate", np.dtype(np.float64))


def _white(picture: Picture) -> float:
    return samples.white(picture.pixels.dtype, picture.layout.maximum)
