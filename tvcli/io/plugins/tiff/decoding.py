"""Decode a series a strip or a tile at a time, into memory or onto disk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from tifffile import TIFF

from tvcli.errors import TvcliError
from tvcli.io.exif import ifd
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Plugin
from tvcli.io.plugins.tiff import segments, tags
from tvcli.io.plugins.tiff.segments import JPEG, Segment
from tvcli.io.plugins.tiff.series import Series
from tvcli.picture.disk import BLOCK_BYTES, DiskArray
from tvcli.picture.layout import Pixels

_MIRRORED = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}
_LUT_STEP = 16 << 8
"""Neighbouring colours of a lookup table differ by less than this, unlike those of a palette."""


@dataclass(frozen=True)
class Decoder:
    """Turns stored samples into values to smooth. Indices become colours, and black becomes 0."""

    series: Series
    source: Plugin

    @property
    def page(self) -> Any:
        return self.series.first

    @cached_property
    def palette(self) -> NDArray[Any] | None:
        """The colour for each index. None for a lookup table, which only tints measurements."""
        page = self.page
        if page.photometric != tags.PALETTE or page.colormap is None or page.shaped[0] > 1:
            return None
        colours: NDArray[Any] = page.colormap.T.astype(np.uint16)
        if self.series.kind in ("imagej", "ome", "lsm", "stk", "fluoview", "nih"):
            steps = np.abs(np.diff(colours.astype(int), axis=0)).max(axis=1)
            is_gradual = not steps.any() or np.median(steps[steps > 0]) <= _LUT_STEP
            if is_gradual or "C" in self.series.axes:
                return None
        # A colour map has 16 bits, but some writers store 8. An 8-bit picture keeps its depth.
        if colours.max() < 256:
            colours = colours.astype(np.uint8)
        elif page.bitspersample <= 8:
            colours = (colours >> 8).astype(np.uint8)
        grey = (colours == colours[:, :1]).all() and tags.ICC not in page.tags
        colours = colours[:, :1] if grey else colours
        if self.hidden_index is None:
            return colours
        opaque = np.arange(len(colours)) != self.hidden_index
        return np.column_stack([colours, opaque * colours.dtype.type(np.iinfo(colours.dtype).max)])

    @property
    def hidden_index(self) -> int | None:
        """A palette's nodata entry. It becomes alpha, since no single value marks it in RGB."""
        text = str(self.page.tags.valueof(tags.NODATA)).strip()
        alone = self.page.samplesperpixel == 1 and not self.series.masks
        return int(text) if alone and text.isdecimal() else None

    @property
    def rounds_palette(self) -> bool:
        """Whether the colour map is finer than the 8 bits that are taken from it."""
        if self.palette is None or self.palette.dtype != np.uint8:
            return False
        high, low = np.divmod(self.page.colormap, 256)
        return bool(high.any() and ((low != 0) & (low != high)).any())

    @property
    def becomes_rgb(self) -> bool:
        """Whether the page is YCbCr that is converted. Other kinds are smoothed as they are."""
        page = self.page
        return bool((page.photometric, page.shaped[-1], page.dtype) == (tags.YCBCR, 3, np.uint8))

    @property
    def _needs_libtiff(self) -> bool:
        """tifffile converts YCbCr only inside JPEG. libtiff converts a whole page at a time."""
        return self.becomes_rgb and self.page.compression not in JPEG

    @property
    def bilevel(self) -> bool:
        return bool(self.page.bitspersample == 1 and self.palette is None)

    @property
    def inverted(self) -> bool:
        page = self.page
        simple = page.dtype.kind in "bu" and page.samplesperpixel == 1
        # Without the tag, tifffile assumes min-is-white, which is right only for a fax.
        stated = tags.PHOTOMETRIC in page.tags or self.bilevel
        plain = page.photometric == tags.MIN_IS_WHITE and tags.NODATA not in page.tags
        return bool(plain and simple and stated)

    @property
    def dtype(self) -> np.dtype[Any]:
        if self.palette is not None:
            return self.palette.dtype
        return np.dtype(np.uint8 if self.bilevel else self.page.dtype)

    @property
    def maximum(self) -> int | None:
        bits = self.page.bitspersample
        if self.dtype.kind != "u" or self.palette is not None or not isinstance(bits, int):
            return None
        return (1 << bits) - 1 if 1 < bits < 8 * self.dtype.itemsize else None

    @property
    def samples(self) -> int:
        colours = 1 if self.palette is None else self.palette.shape[1]
        return int(self.page.samplesperpixel) + colours - 1 + len(self.series.masks)

    @property
    def axes(self) -> str:
        axes = self.series.axes
        return axes + "S" if self.samples > self.page.samplesperpixel and "S" not in axes else axes

    @property
    def shape(self) -> tuple[int, ...]:
        if self.samples == self.page.samplesperpixel:
            return self.series.shape
        axis = self.axes.index("S")
        return (*self.series.shape[:axis], self.samples, *self.series.shape[axis + 1 :])

    @property
    def _shaped(self) -> tuple[int, ...]:
        """Pages, sample planes, depth, rows, columns and interleaved samples."""
        planes, *extent, _ = self.page.shaped
        count = math.prod(self.series.shape) // self.page.size
        return (
            (count, self.samples, *extent, 1) if planes > 1 else (count, 1, *extent, self.samples)
        )

    @property
    def block_bytes(self) -> int:
        """The memory that unpacking one strip or tile onto disk takes, if that is notable."""
        if self._needs_libtiff:
            return int(2 * self.page.size)
        needed = 3 * math.prod(self.page.chunks) * self.dtype.itemsize
        return 0 if self.page.is_final or needed <= BLOCK_BYTES else needed

    def check(self) -> None:
        """Refuse what cannot be decoded, and a file that is shorter than its tags say."""
        page = self.page
        if page.dtype is None or page.dtype.kind not in "buif":
            raise TvcliError("the samples are not integers or floats; save them as one of those")
        if page.photometric > tags.ICC_LAB:
            raise TvcliError("this is raw sensor or LogLuv data; develop it to an RGB TIFF first")
        if page.compression not in TIFF.DECOMPRESSORS:
            name = getattr(page.compression, "name", page.compression)
            raise TvcliError(f"compression {name} cannot be read; save it with LZW or Deflate")
        if self._needs_libtiff and page.is_subifd:
            raise TvcliError("YCbCr in a nested page cannot be read; save it as RGB")
        if self.series.offset is not None:
            self.source.require(self.series.offset + self._shaped[0] * page.nbytes)
            return
        for each in self.series.pages + self.series.masks:
            spans = list(zip(each.dataoffsets, each.databytecounts, strict=False))
            if len(spans) < math.prod(each.keyframe.chunked):
                raise DamageError("strips or tiles are missing")
            self.source.require(max(map(sum, spans), default=0))
            if not all(map(all, spans)) and not (self.series.masks or tags.NODATA in page.tags):
                self.source.warn("some strips or tiles are absent, and were read as 0")

    def decode(self) -> Pixels:
        page, offset = self.page, self.series.offset
        as_stored = not (self.inverted or self.bilevel or self.palette is not None)
        as_stored &= page.photometric not in (tags.YCBCR, tags.CIE_LAB) and not self.series.masks
        if as_stored and offset is not None:
            stored = self._stored(offset, self.shape)
            return stored[()] if self.source.in_memory else stored
        out: Any = self.source.blank(self._shaped, self.dtype)
        for index in range(self._shaped[0]):
            for corner, block in self._segments(index):
                _put(out, index, corner, self._convert(block, corner[0]))
        for mask in self.series.masks:
            plane, sample = (self.samples - 1, 0) if page.shaped[0] > 1 else (0, self.samples - 1)
            white = 1 if self.dtype.kind == "f" else self.maximum or np.iinfo(self.dtype).max
            for corner, block in segments.decode(mask):
                _put(out, 0, (plane, *corner[1:]), (block > 0) * self.dtype.type(white), sample)
        return cast("Pixels", out.reshape(self.shape))

    def _stored(self, offset: int, shape: tuple[int, ...]) -> DiskArray:
        dtype = self.page.dtype.newbyteorder(self.page.parent.byteorder)
        return DiskArray(self.source.reopen(), shape, dtype, offset)

    def _segments(self, index: int) -> Iterator[Segment]:
        key, offset = self.page, self.series.offset
        if self._needs_libtiff:
            pages = self.series.pages  # A gapless stack lists only its first page.
            number = pages[index].index if index < len(pages) else key.index + index
            rgba = imagecodecs.tiff_decode(self.source.content, number, asrgb=True)
            # libtiff mirrors the picture as its orientation says, but does not transpose it.
            mirrored = _MIRRORED.get(key.tags.valueof(ifd.ORIENTATION), ())
            yield (0, 0, 0, 0), np.flip(rgba, mirrored)[None, ..., :3]
        elif offset is not None or key.is_final:  # it may be one strip of any size
            start = (
                offset + index * key.nbytes if offset else self.series.pages[index].dataoffsets[0]
            )
            stored = self._stored(start, key.shaped)
            planes, depth, height, width, samples = key.shaped
            rows = max(1, BLOCK_BYTES // (8 * width * samples))
            for plane, z in np.ndindex(planes, depth):
                for top in range(0, height, rows):
                    yield (plane, z, top, 0), stored[plane, z : z + 1, top : top + rows]
        else:
            yield from segments.decode(self.series.pages[index])

    def _convert(self, block: NDArray[Any], plane: int) -> NDArray[Any]:
        page = self.page
        if self.palette is not None:
            colours = self.palette[block[..., 0].astype(np.intp)]
            scale = np.iinfo(colours.dtype).max // ((1 << page.bitspersample) - 1)
            return np.concatenate([colours, block[..., 1:] * colours.dtype.type(scale)], axis=-1)
        if self.bilevel:
            block = block * np.uint8(255)
        if self.inverted:
            return np.asarray((self.maximum or np.iinfo(block.dtype).max) - block)
        if page.photometric == tags.CIE_LAB:
            return tags.offset_chroma(block, plane)
        return block


def _put(
    out: Any, index: int, corner: tuple[int, ...], block: NDArray[Any], sample: int = 0
) -> None:
    """Store the part of `block` that is inside the image; a tile may reach beyond it."""
    plane, *starts = (*corner, sample)
    sizes = zip(starts, block.shape, out.shape[2:], strict=True)
    window = [slice(start, min(start + size, end)) for start, size, end in sizes]
    out[(index, plane, *window)] = block[tuple(slice(part.stop - part.start) for part in window)]
