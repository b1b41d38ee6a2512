"""Name the axes of an array, give them their sizes, and put them in a format's order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvcli.errors import TvcliError, message
from tvcli.picture.document import Metadata, Picture, PictureHeader
from tvcli.picture.layout import Layout
from tvcli.picture.views import view

LETTERS = "X and Y span a plane, S is RGB or RGBA, C is channels, Z depth, T time and I pages"


def plain(axes: str, samples: int) -> Layout:
    """The layout of an ordinary picture, whose samples are grey or RGB and then perhaps alpha."""
    return Layout(axes, rgb=samples in (3, 4), alpha=samples - 1 if samples in (2, 4) else None)


def frames_header(
    frames: int, height: int, width: int, samples: int, dtype: DTypeLike
) -> PictureHeader:
    """The header of an ordinary picture. It has T and S axes only where they are longer than 1."""
    sizes = {"T": frames, "Y": height, "X": width, "S": samples}
    sizes = {axis: size for axis, size in sizes.items() if axis in "YX" or size != 1}
    return PictureHeader(tuple(sizes.values()), np.dtype(dtype), plain("".join(sizes), samples))


def frames_picture(pixels: NDArray[Any], metadata: Metadata) -> Picture:
    """An ordinary picture from pixels with axes YXS or TYXS. A lone sample gets no axis."""
    axes, samples = "TYXS"[-pixels.ndim :], pixels.shape[-1]
    if samples == 1:
        axes, pixels = axes[:-1], pixels[..., 0]
    return Picture(pixels, plain(axes, samples), metadata)


def named(axes: str, shape: tuple[int, ...]) -> Layout:
    """The layout that the user's `--axes` describes."""
    axes = axes.upper()
    if len(axes) != len(shape):
        text = "{axes:{}} names {} axes, but the array is {}; give one letter for each"
        raise TvcliError(message(text, axes, len(axes), " x ".join(map(str, shape))))
    if "X" not in axes or len(set(axes)) < len(axes) or not (axes.isascii() and axes.isalpha()):
        raise TvcliError(
            message("{axes:{}} must have an X, and no letter twice: {}", axes, LETTERS)
        )
    return plain(axes, shape[axes.index("S")] if "S" in axes else 1)


def guessed(shape: tuple[int, ...]) -> Layout:
    """A layout by convention: a last axis of 3 or 4 is colour, and leading axes stack planes."""
    if len(shape) == 1:
        return Layout("X")
    if len(shape) > 2 and shape[-1] in (1, 3, 4):
        return plain("YXS".rjust(len(shape), "I"), shape[-1])
    if len(shape) > 2 and shape[-1] == 2:
        return Layout("YXC".rjust(len(shape), "I"))
    return Layout("YX".rjust(len(shape), "I"))


def with_spacing(layout: Layout, sizes: Sequence[float | None], unit: float | None) -> Layout:
    """`layout` with a voxel size along Z, Y and X, if the sizes of all its axes are valid.

    A picture with no Z axis takes the size along X for it, so a stack of its planes is isotropic.
    """
    z, y, x = sizes
    if "Z" not in layout.axes and not z:
        z = x
    if z and y and x and all(0 < abs(size) < math.inf for size in (z, y, x)):
        return replace(layout, spacing=(abs(z), abs(y), abs(x)), unit=unit)
    return layout


def in_order(picture: Picture, order: str) -> Picture | None:
    """`picture` with only the axes in `order`, and in that order. None if they are too few.

    Samples become channels, and a stack along any other axis becomes Z, or else T.
    """
    places = {axis: k for k, axis in enumerate(picture.axes) if axis in order}
    for k, axis in reversed(list(enumerate(picture.axes))):
        if axis not in order and picture.pixels.shape[k] > 1:
            free = [a for a in ("C" if axis in "CS" else "ZT") if a in order and a not in places]
            if not free:
                return None
            places[free[0]] = k
    layout = picture.layout
    if picture.size("S") > 1:
        colours = dict(enumerate(("red", "green", "blue") if layout.rgb else ()))
        names = (
            "alpha" if s == layout.alpha else colours.get(s, f"sample {s}")
            for s in range(picture.size("S"))
        )
        picture = picture.with_metadata(channel_names=tuple(names))
    axes = "".join(axis for axis in order if axis in places)
    pixels = view(picture.pixels, [places[axis] for axis in axes])
    return picture.with_pixels(pixels, axes=axes, rgb=False, alpha=None)
