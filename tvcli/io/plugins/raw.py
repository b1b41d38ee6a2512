"""Camera raw files, which LibRaw develops into 16-bit sRGB with the camera's white balance."""

import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Directory
from tvcli.io.plugins import Header, Plugin
from tvcli.io.plugins.tiff.descriptions import gives_axes
from tvcli.picture import axes, color
from tvcli.picture.document import Document, Metadata

# LibRaw's own threads would ignore --jobs, and a process that is forked after them would hang.
_threads, os.environ["OMP_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS"), "1"
try:
    import rawpy
finally:
    del os.environ["OMP_NUM_THREADS"]
    os.environ.update({"OMP_NUM_THREADS": _threads} if _threads else {})

_BYTES_PER_PIXEL = 24
"""For the mosaic, LibRaw's four channels, and two copies of the result."""
_SRGB_CURVE = (2.4, 12.92)
_HOT_RATIO, _HOT_SIGMAS = 1.5, 6
"""A hot pixel passes every neighbour of its colour by this factor, and by this much noise."""
_MOST_SPILL = 0.1
"""The lens spreads at least this share of a real point of light onto an adjacent pixel."""
_EXPOSURE = (33434, 33437, 34850, 34855, 36867, *range(37377, 37387), 42036)
"""The tags of exposure time, aperture, ISO, date, focal length, lens and the like."""
_AROUND = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])


class RawPlugin(Plugin):
    def read_header(self) -> Header:
        self._raw = raw = rawpy.RawPy()
        raw.open_buffer(self.file)
        header = axes.frames_header(1, raw.sizes.height, raw.sizes.width, 3, np.uint16)
        return self.describe([header], _BYTES_PER_PIXEL * header.pixel_count + len(self.content))

    def read(self) -> Document:
        with self._raw as raw:
            if raw.raw_type == rawpy.RawType.Flat:
                black = min(raw.black_level_per_channel)
                remove_hot_pixels(raw.raw_image_visible, len(raw.raw_pattern), black)
            pixels = develop(raw)
        icc = color.srgb_profile() if pixels.shape[2] > 1 else None
        metadata = Metadata(icc=icc, exif=_exif(self.content))
        return self.document(axes.frames_picture(pixels, metadata))


def develop(raw: Any) -> NDArray[np.uint16]:
    """Upright pixels. They are not brightened, which would clip highlights."""
    options = {"use_camera_wb": True, "no_auto_bright": True, "gamma": _SRGB_CURVE}
    return np.asarray(raw.postprocess(output_bps=16, **options))


def remove_hot_pixels(mosaic: NDArray[np.uint16], period: int, black: int) -> None:
    """Give each hot pixel the median of its neighbours. Pixels `period` apart share a colour."""

    def around(at: NDArray[Any], distance: int) -> NDArray[Any]:
        """The eight neighbours of each place, mirrored at the edges."""
        near = at[..., None, :] + distance * _AROUND
        outside = (near < 0) | (near >= mosaic.shape)
        return np.asarray(near - 2 * distance * _AROUND * outside)

    def excess(at: NDArray[Any]) -> NDArray[Any]:
        near = around(at, period)
        usual = np.median(mosaic[near[..., 0], near[..., 1]], axis=-1)
        return np.asarray(mosaic[at[..., 0], at[..., 1]] - usual)

    for top, left in np.ndindex(period, period):
        plane = mosaic[top::period, left::period]
        padded, brightest = np.pad(plane, 1, "reflect"), np.zeros_like(plane)
        for y, x in _AROUND + 1:
            np.maximum(brightest, padded[y:, x:][: len(plane), : plane.shape[1]], out=brightest)
        sigma = max(np.median(np.abs(np.diff(plane[::8].astype(np.float32)))), 1)
        limit = black + _HOT_RATIO * (brightest.clip(black) - np.float32(black))
        found = period * np.argwhere(plane > limit + _HOT_SIGMAS * sigma) + (top, left)
        heights = excess(found)
        spill = np.sort(excess(around(found, 1)), axis=-1)[:, -3]  # Two may be hot themselves.
        is_hot = spill < np.maximum(_MOST_SPILL * heights, 2 * sigma)
        mosaic[tuple(found[is_hot].T)] -= heights[is_hot].astype(np.uint16)


def _exif(content: bytes) -> bytes | None:
    """The camera, lens, exposure, time and place. A maker note describes only the raw data."""
    if content[:2] in (b"II", b"MM"):  # Some makers change the number that follows.
        blocks = [content[:2] + (b"*\0" if content[:2] == b"II" else b"\0*") + content[4:]]
    else:  # Fuji's preview has the usual block, and CR3 has a box for each directory.
        starts = re.finditer(rb"(?s)(?:Exif\0\0|CMT[124]|\0TTW....)()(?:II|MM)", content[: 1 << 17])
        blocks = [content[found.start(1) : 1 << 18] for found in starts]
    main, *children = map(exif.parse, blocks or [b""])
    tags: Directory = {code: main[code] for code in exif.DESCRIPTIVE if code in main}
    if content[4:8] == b"ftyp":
        tags |= dict(zip((ifd.EXIF, ifd.GPS), children, strict=False))
    # A TIFF/EP file may have the exposure in its main directory.
    details: Directory = {code: main[code] for code in _EXPOSURE if code in main}
    if isinstance(own := tags.get(ifd.EXIF), dict):
        details |= {code: tag for code, tag in own.items() if code != ifd.MAKER_NOTE}
    if gives_axes(ifd.data(tags, ifd.DESCRIPTION) or b""):
        del tags[ifd.DESCRIPTION]
    return exif.build(tags | {ifd.EXIF: details}, exif.dialect(blocks[0]))[0] if main else None
