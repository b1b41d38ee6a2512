"""Name the axes of an array whose file does not."""

import numpy as np
from numpy.typing import DTypeLike

from tvcli.errors import TvcliError
from tvcli.files.document import PictureHeader
from tvcli.restore.layout import Layout

LETTERS = "X and Y span a plane, S is RGB or RGBA, C is channels, Z depth, T time and I pages"


def plain(axes: str, samples: int) -> Layout:
    """Samples as ordinary picture files have them: grey or RGB, then perhaps alpha."""
    return Layout(axes, rgb=samples in (3, 4), alpha=samples - 1 if samples in (2, 4) else None)


def frames_header(
    frames: int, height: int, width: int, samples: int, dtype: DTypeLike
) -> PictureHeader:
    """The header of an ordinary picture. It has T and S axes only where they are longer than 1."""
    sizes = {"T": frames, "Y": height, "X": width, "S": samples}
    sizes = {axis: size for axis, size in sizes.items() if axis in "YX" or size != 1}
    return PictureHeader(tuple(sizes.values()), np.dtype(dtype), plain("".join(sizes), samples))


def named(axes: str, shape: tuple[int, ...]) -> Layout:
    """The layout that the user's `--axes` describes."""
    axes = axes.upper()
    if len(axes) != len(shape):
        raise TvcliError(
            f"--axes {axes} names {len(axes)} axes, but the array is "
            f"{' x '.join(map(str, shape))}; give one letter for each"
        )
    if "X" not in axes or len(set(axes)) < len(axes) or not (axes.isascii() and axes.isalpha()):
        raise TvcliError(f"--axes {axes} must have an X, and no letter twice: {LETTERS}")
    return plain(axes, shape[axes.index("S")] if "S" in axes else 1)


def guessed(shape: tuple[int, ...]) -> Layout:
    """NumPy's usual reading: a last axis of 3 or 4 is colour, and leading axes stack planes."""
    if len(shape) == 1:
        return Layout("X")
    if len(shape) > 2 and shape[-1] in (1, 3, 4):
        return plain("YXS".rjust(len(shape), "I"), shape[-1])
    if len(shape) > 2 and shape[-1] == 2:
        return Layout("YXC".rjust(len(shape), "I"))
    return Layout("YX".rjust(len(shape), "I"))
