"""Encode a picture's planes as the strips or tiles of TIFF pages."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.io import packing
from tvcli.io.exif.ifd import LONG, SHORT, Dialect, Directory, Tag
from tvcli.io.plugins.tiff import tags
from tvcli.io.plugins.tiff.tags import OriginalTiff
from tvcli.picture.document import Picture
from tvcli.picture.layout import Pixels
from tvcli.picture.views import view

STRIP_BYTES = 1 << 18
DEFLATE, LEVEL = 8, 1
_COLOURS = {tags.RGB: 3, tags.SEPARATED: 4, tags.YCBCR: 3, tags.CIE_LAB: 3, tags.ICC_LAB: 3}


class WrittenPage(NamedTuple):
    """A page whose pixels are in the file. It is kept small, since a stack may have very many."""

    encoding: Directory
    offsets: tuple[int, ...]
    sizes: tuple[int, ...]
    carried: Directory | None = None
    """The tags that are copied from the input."""

    def directory(self, dialect: Dialect) -> Directory:
        tiled = tags.TILE_WIDTH in self.encoding
        return {
            **(self.carried or {}),
            **self.encoding,
            tags.TILE_OFFSETS if tiled else tags.STRIP_OFFSETS: dialect.pointers([*self.offsets]),
            tags.TILE_BYTES if tiled else tags.STRIP_BYTES: dialect.pointers([*self.sizes]),
        }


@dataclass(frozen=True)
class Pages:
    """A picture as a sequence of pages, in the order of its own axes."""

    picture: Picture
    original: OriginalTiff

    @property
    def planar(self) -> bool:
        return self.picture.axes.endswith("SYX") and self.picture.size("S") > 1

    @cached_property
    def pixels(self) -> Pixels:
        """The picture with axes (..., rows, columns, samples)."""
        axes, count = self.picture.axes, len(self.picture.axes)
        order: list[int | None] = [*range(count), None]
        if self.planar:
            order = [*range(count - 3), count - 2, count - 1, count - 3]
        elif count > 2 and axes.endswith(("S", "YXC")):
            order.pop()
        return view(self.picture.pixels, [None] * (3 - len(order)) + order)

    @property
    def count(self) -> int:
        return math.prod(self.pixels.shape[:-3])

    @property
    def samples(self) -> int:
        """The samples of a pixel in a page. A mask is a page of its own."""
        return self.pixels.shape[-1] - self.original.masked

    @property
    def photometric(self) -> int:
        picture, own = self.picture, self.original.photometric
        if own == tags.PALETTE and self.pixels.dtype != self.original.dtype:
            own = None
        if own == tags.MIN_IS_WHITE and self.original.inverted and self.pixels.dtype.kind != "u":
            own = None
        if own is not None:
            return own
        if picture.metadata.model == "CMYK":
            return tags.SEPARATED
        return tags.RGB if picture.layout.rgb and self.samples >= 3 else tags.MIN_IS_BLACK

    @cached_property
    def bits(self) -> int:
        dtype, maximum = self.pixels.dtype, int(self.picture.layout.maximum or 0)
        if dtype.kind == "b" or packing.fits(self.picture, 1):
            return 1
        if dtype.kind == "u" and 1 < maximum < 2**32 and (maximum + 1).bit_count() == 1:
            return maximum.bit_length()
        return 8 * dtype.itemsize

    def write(
        self,
        file: BinaryIO,
        dialect: Dialect,
        index: int,
        size: tuple[int, int] | None = None,
        mask: bool = False,
    ) -> WrittenPage:
        """Append a page, its mask, or a copy reduced to `size`."""
        height, width = size or self.pixels.shape[-3:-1]
        dtype, bits = self.pixels.dtype, 1 if mask else self.bits
        groups = [slice(0, self.samples)]
        if mask:
            groups = [slice(self.samples, None)]
        elif self.planar:
            groups = [slice(sample, sample + 1) for sample in range(self.samples)]
        tile = self.original.tile
        if tile and (tile[0] % 16 or tile[1] % 16):
            tile = None
        line = width * self.pixels.shape[-1] * dtype.itemsize
        rows, columns = tile or (min(height, max(1, STRIP_BYTES // line)), width)
        # The predictor stores the differences between neighbours, which compress better.
        predicted = (
            self.original.compressed and dtype.kind in "ui" and bits == 8 * dtype.itemsize <= 32
        )

        offsets, sizes = [], []
        for group in groups:
            for band in self._bands(index, group, rows, (height, width)):
                band = band > 0 if mask else self._stored(band, group.start)
                if tile:
                    band = np.pad(band, [(0, rows - len(band)), (0, -width % columns), (0, 0)])
                for left in range(0, width, columns):
                    data = _encoded(band[:, left : left + columns], bits, predicted, dialect.order)
                    if self.original.compressed:
                        data = bytes(imagecodecs.deflate_encode(data, LEVEL))
                    offsets.append(file.tell())
                    sizes.append(len(data))
                    file.write(data)

        encoding = self._encoding(size, mask, tile, rows, predicted)
        return WrittenPage(encoding, tuple(offsets), tuple(sizes))

    def _encoding(
        self,
        size: tuple[int, int] | None,
        mask: bool,
        tile: tuple[int, int] | None,
        rows: int,
        predicted: bool,
    ) -> Directory:
        """The tags that say how `write` stored the pixels."""
        height, width = size or self.pixels.shape[-3:-1]
        shorts = {
            tags.BITS: [1] if mask else [self.bits] * self.samples,
            tags.COMPRESSION: [DEFLATE if self.original.compressed else 1],
            tags.PHOTOMETRIC: [tags.MASK if mask else self.photometric],
            tags.SAMPLES: [1 if mask else self.samples],
            tags.PLANAR: [2 if self.planar and self.samples > 1 and not mask else 1],
            tags.PREDICTOR: [2] if predicted else [],
        }
        if not mask:
            shorts |= self._sample_tags()
        longs = {tags.WIDTH: width, tags.LENGTH: height}
        if tile:
            longs[tags.TILE_LENGTH], longs[tags.TILE_WIDTH] = tile
        else:
            longs[tags.ROWS_PER_STRIP] = rows
        if size or mask:
            longs[tags.SUBFILE_TYPE] = (tags.REDUCED if size else 0) | (tags.IS_MASK if mask else 0)
        return _directory(
            *((code, SHORT, tuple(values)) for code, values in shorts.items() if values),
            *((code, LONG, (value,)) for code, value in longs.items()),
        )

    def _sample_tags(self) -> dict[int, list[int]]:
        layout, kind = self.picture.layout, self.pixels.dtype.kind
        alpha = tags.PREMULTIPLIED if layout.premultiplied else tags.STRAIGHT
        extra = range(_COLOURS.get(self.photometric, 1), self.samples)
        return {
            tags.EXTRA_SAMPLES: [alpha if sample == layout.alpha else 0 for sample in extra],
            tags.SAMPLE_FORMAT: {"i": [2], "f": [3]}.get(kind, []) * self.samples,
            tags.YCBCR_SUBSAMPLING: [1, 1] if self.photometric == tags.YCBCR else [],
        }

    def _bands(
        self, index: int, samples: slice, rows: int, size: tuple[int, int]
    ) -> Iterator[NDArray[Any]]:
        """A page in bands of rows. A reduced copy takes the nearest pixel, to keep gaps exact."""
        pixels = self.pixels
        page = tuple(map(int, np.unravel_index(index, pixels.shape[:-3])))
        full = pixels.shape[-3:-1]
        ys, xs = ((2 * np.arange(n) + 1) * m // (2 * n) for n, m in zip(size, full, strict=True))
        for top in range(0, size[0], rows):
            if size == full:
                yield pixels[(*page, slice(top, top + rows), slice(None), samples)]
            else:
                lines = ys[top : top + rows].tolist()
                yield np.stack([pixels[(*page, y, slice(None), samples)][xs] for y in lines])

    def _stored(self, band: NDArray[Any], first_sample: int) -> NDArray[Any]:
        """Undo what reading did to the samples."""
        if self.bits == 1:
            band = (band > 0).view(np.uint8)
        if self.original.inverted and self.photometric == tags.MIN_IS_WHITE:
            return np.asarray((1 << self.bits) - 1 - band)
        if self.photometric == tags.CIE_LAB:
            return tags.offset_chroma(band, first_sample)
        return band


@lru_cache
def _directory(*entries: tuple[int, int, tuple[int, ...]]) -> Directory:
    """Tags from their codes, types and values. Pages that are alike share the result."""
    return {code: Tag.of(type, values) for code, type, values in entries}


def _encoded(block: NDArray[Any], bits: int, predicted: bool, order: str) -> bytes:
    if bits != 8 * block.itemsize:
        return packing.pack(block.reshape(len(block), -1), bits).tobytes()
    if predicted:
        block = np.concatenate([block[:, :1], np.diff(block, axis=1)], axis=1)
    return block.astype(order + block.dtype.str[1:], copy=False).tobytes()
