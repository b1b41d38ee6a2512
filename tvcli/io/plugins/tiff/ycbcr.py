"""YCbCr outside JPEG compression, which tifffile neither upsamples nor converts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import TIFF

from tvcli.errors import TvcliError
from tvcli.io.plugins.tiff import tags
from tvcli.picture import samples


def is_converted(page: Any) -> bool:
    """Whether the page is YCbCr that becomes RGB. Separate planes are smoothed as they are."""
    return bool(page.photometric == tags.YCBCR and page.shaped[-1] == 3)


def upsampled(page: Any) -> Iterator[tuple[tuple[int, ...], NDArray[Any]]]:
    """Each strip or tile, with its chroma repeated for every pixel."""
    key, file = page.keyframe, page.parent.filehandle
    if key.bitspersample != 8 or key.shaped[-1] != 3 or key.predictor != 1:
        raise TvcliError("this kind of subsampled YCbCr cannot be read; save it as RGB")
    across, down = key.subsampling or (2, 2)
    height = key.tilelength if key.is_tiled else key.rowsperstrip
    width = key.tilewidth if key.is_tiled else key.imagewidth
    for index, (offset, size) in enumerate(zip(page.dataoffsets, page.databytecounts, strict=True)):
        row, column = divmod(index, -(-key.imagewidth // width))
        used = min(height, key.imagelength - row * height)
        # A unit is a block of luma samples, followed by the Cb and Cr that they share.
        shape = (-(-used // down), -(-width // across), across * down + 2)
        file.seek(offset)
        raw = TIFF.DECOMPRESSORS[key.compression](file.read(size))
        units = np.frombuffer(raw, np.uint8, int(np.prod(shape))).reshape(shape)
        luma = units[..., :-2].reshape(*shape[:2], down, across).swapaxes(1, 2)
        chroma = units[..., -2:].repeat(down, axis=0).repeat(across, axis=1)
        block = np.dstack([luma.reshape(chroma.shape[:2]), chroma])
        yield (0, 0, row * height, column * width), block[None, :used, :width]


def to_rgb(block: NDArray[Any], page: Any) -> NDArray[Any]:
    """By the formulas of section 21 of the TIFF 6.0 specification."""
    white = samples.white(block.dtype)
    half = (white + 1) / 2
    red, green, blue = _fractions(page, tags.YCBCR_COEFFICIENTS, [0.299, 0.587, 0.114])
    reference = _fractions(page, tags.REFERENCE_BLACK_WHITE, [0, white, half, white, half, white])
    zeros, tops = reference[::2], reference[1::2]
    scaled = (block - zeros) * ([white, half - 1, half - 1] / (tops - zeros))
    y, cb, cr = np.moveaxis(scaled, -1, 0)
    r, b = y + cr * (2 - 2 * red), y + cb * (2 - 2 * blue)
    return samples.store(np.stack([r, (y - blue * b - red * r) / green, b], -1), block.dtype)


def _fractions(page: Any, code: int, default: list[float]) -> NDArray[np.float64]:
    values = np.array(page.tags.valueof(code, default), np.float64)
    return values if len(values) == len(default) else values[::2] / values[1::2]
