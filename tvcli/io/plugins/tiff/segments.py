"""Decode the strips or tiles of one page as libtiff and GDAL do, where tifffile differs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.io.failures import DamageError
from tvcli.io.plugins.tiff import tags
from tvcli.picture import samples
from tvcli.picture.disk import BLOCK_BYTES

Segment: TypeAlias = tuple[tuple[int, ...], NDArray[Any]]
"""A corner (sample plane, depth, row, column), and a block with axes ZYXS that goes there."""

JPEG = (6, 7, 33007, 34892)
_NEW_JPEG, _LERC = 7, 34887
LARGEST_USUAL_TILE = 1 << 26
"""In samples. Writers use tiles of up to 4096² pixels of four samples, even for a small image."""


def decode(page: Any) -> Iterator[Segment]:
    key = page.keyframe
    # A decoder makes room for a whole tile, however little of it lies inside the image.
    if math.prod(key.chunks) > max(LARGEST_USUAL_TILE, 8 * key.size):
        raise DamageError("the tiles are far larger than the image")
    fill = nodata(key) or 0
    stored = page.parent.filehandle.read_segments(
        page.dataoffsets, page.databytecounts, length=np.prod(key.chunked), buffersize=BLOCK_BYTES
    )
    for data, index in stored:
        _, corner, shape = key.decode(None, index)
        if data is None:
            block = np.full(shape, fill, key.dtype)  # GDAL does not store a tile without data
        elif key.compression == _LERC:
            block = _lerc(data, key)
        elif key.compression in JPEG and _has_plain_bands(key):
            block = _jpeg_bands(data, page)
        else:
            block, *_ = key.decode(
                data, index, jpegtables=page.jpegtables, jpegheader=key.jpegheader
            )
        if block.ndim < 4:
            block = block.reshape(1, *block.shape[:2], shape[-1])
            needed = np.minimum(shape[1:3], np.subtract(key.shaped[2:4], corner[2:4]))
            if (block.shape[1:3] < needed).any():
                raise DamageError("a strip or a tile is too small")
        yield corner[:4], block[:, : shape[1], : shape[2]]


def nodata(page: Any) -> float | None:
    """GDAL's marker for missing pixels, rounded to the page's sample type. It may be NaN."""
    with suppress(ValueError):
        given = float(str(page.tags.valueof(tags.NODATA)).replace(",", "."))
        return samples.as_stored(given, page.dtype)
    return None


def _has_plain_bands(page: Any) -> bool:
    """Whether JPEG's components are the samples themselves, which libjpeg cannot know."""
    if page.shaped[0] > 1:
        return True
    # Some writers call YCbCr data RGB, and then tifffile goes by the JFIF segment.
    converted = page.photometric == tags.YCBCR or (page.photometric == tags.RGB and page.is_jfif)
    return page.compression == _NEW_JPEG and page.samplesperpixel > 1 and not converted


def _jpeg_bands(data: bytes, page: Any) -> NDArray[Any]:
    # Asking for the colour space that the data is said to have turns conversion off.
    space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}.get(page.keyframe.shaped[-1])
    return imagecodecs.jpeg8_decode(
        data, tables=page.jpegtables, colorspace=space, outcolorspace=space
    )


def _lerc(data: bytes, page: Any) -> NDArray[Any]:
    """LERC stores a mask of valid pixels. It stands for NaN in floats, and for alpha in bytes."""
    block, valid = imagecodecs.lerc_decode(data, masks=True)
    if valid is not None and valid.ndim == 3:
        # With a mask for each band, the bands are stored one after the other.
        block, valid = np.moveaxis(block, 0, -1), np.moveaxis(valid, 0, -1)
    block = np.atleast_3d(block)
    valid = np.atleast_3d(np.ones(block.shape[:2], bool) if valid is None else valid)
    if block.dtype.kind == "f":
        return np.where(valid, block, np.nan)
    if block.shape[-1] == page.shaped[-1] - 1:
        return np.dstack([block, valid * np.uint8(255)])
    return block if valid.all() else np.where(valid, block, block.dtype.type(nodata(page) or 0))
