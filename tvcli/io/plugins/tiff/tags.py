"""The TIFF tags that need care, and the record of an input that the writer works from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.io.exif.ifd import Dialect, Directory
from tvcli.picture.document import Picture

SUBFILE_TYPE, WIDTH, LENGTH, BITS, COMPRESSION, PHOTOMETRIC = 254, 256, 257, 258, 259, 262
STRIP_OFFSETS, SAMPLES, ROWS_PER_STRIP, STRIP_BYTES, PLANAR = 273, 277, 278, 279, 284
PAGE_NUMBER, PREDICTOR, COLORMAP, INK_SET = 297, 317, 320, 332
TILE_WIDTH, TILE_LENGTH, TILE_OFFSETS, TILE_BYTES = range(322, 326)
SUB_IFDS, EXTRA_SAMPLES, SAMPLE_FORMAT, XMP, ICC = 330, 338, 339, 700, 34675
OLD_JPEG, YCBCR_SUBSAMPLING = 513, 530
GDAL_METADATA, NODATA, IMAGEJ_COUNTS, IMAGEJ = 42112, 42113, 50838, 50839
PIXEL_DATA = ((STRIP_OFFSETS, STRIP_BYTES), (TILE_OFFSETS, TILE_BYTES), (OLD_JPEG, 514))
"""The pairs of tags that give the offsets and the sizes of strips, tiles and old-style JPEG."""

MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, MASK, SEPARATED, YCBCR = range(7)
CIE_LAB, ICC_LAB = 8, 9
REDUCED, IS_MASK = 1, 4
"""Bits of the subfile type."""
PREMULTIPLIED, STRAIGHT = 1, 2
"""Kinds of extra sample."""

# How the old pixels were laid out and encoded, and their least and greatest values.
ENCODING = frozenset(
    [
        *(WIDTH, LENGTH, BITS, COMPRESSION, PHOTOMETRIC, SAMPLES, PLANAR, PREDICTOR, COLORMAP),
        *(STRIP_OFFSETS, ROWS_PER_STRIP, STRIP_BYTES, SUB_IFDS, EXTRA_SAMPLES, SAMPLE_FORMAT),
        *(TILE_WIDTH, TILE_LENGTH, TILE_OFFSETS, TILE_BYTES),
        *(255, 266, 288, 289),  # old subfile type, bit order and free space
        *(280, 281, 340, 341),  # least and greatest values
        *(292, 293, 326, 327, 328, 400),  # fax
        *(347, *range(512, 533)),  # JPEG and YCbCr
        *(32995, 32996, 32997, 32998, 50674),  # SGI's samples and volumes, and LERC
    ]
)
# Tags that point elsewhere in the old file, or hold a copy of its pixels.
UNMOVABLE = {
    **dict.fromkeys(range(33628, 33632), "MetaMorph metadata"),
    **dict.fromkeys((33471, 33560), "Olympus metadata"),
    **dict.fromkeys((34361, 34362), "FluoView metadata"),
    34412: "Zeiss LSM metadata",
    37724: "Photoshop layers",
    **dict.fromkeys((65420, 65426, 65432), "Hamamatsu metadata"),
}
# What a warning calls the tags that no other format holds.
NAMES = {
    **dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 50844), "georeferencing"),
    **dict.fromkeys((IMAGEJ_COUNTS, IMAGEJ), "ImageJ metadata"),
    **dict.fromkeys((286, 287), "position on the page"),
    GDAL_METADATA: "GDAL metadata",
    COLORMAP: "lookup table",
    33723: "IPTC data",
    34377: "Photoshop resources",
}


@dataclass(frozen=True)
class OriginalTiff:
    """How one series was stored. The defaults are for a picture from another format."""

    pages: list[Directory] = field(default_factory=list)
    """The tags to carry over, for each page or for the first alone."""
    dialect: Dialect = field(default_factory=Dialect)
    kind: str = "generic"
    """tifffile's name for the convention that gives the axes, such as "imagej"."""
    axes: str = ""
    """The axes as the file gives them, before any `--axes`."""
    dtype: np.dtype[Any] | None = None
    nodata: float | None = None
    """The marker that the file's own tag gives."""
    photometric: int | None = None
    inverted: bool = False
    """Whether min-is-white samples were inverted on reading."""
    compressed: bool = False
    tile: tuple[int, int] | None = None
    masked: bool = False
    """Whether the last sample came from a mask page."""
    overviews: tuple[tuple[int, int], ...] = ()
    """The height and width of each reduced copy."""
    overview_tags: tuple[Directory, ...] = ()
    """The tags to carry over for each reduced copy, as the first page's copies have them."""
    nested: bool = False
    """Whether the reduced copies are SubIFDs of their page, and not pages that follow it."""
    page_numbers: tuple[int, ...] = ()
    """Where each page was in the file's order. OME-XML refers to pages by these numbers."""
    ome_ids: frozenset[str] = frozenset()
    """The UUIDs by which OME-XML refers to the file."""
    header: bytes = b""
    """Vendor data that followed the file's header."""
    trailer: bytes = b""
    copied: tuple[tuple[int, Picture], ...] = ()
    """The file's masks and labels, which are not smoothed, each with its place among the series."""


def offset_chroma(block: NDArray[Any], plane: int = 0) -> NDArray[Any]:
    """Convert CIE Lab's signed a* and b* to unsigned values that are offset by half, or back.

    The last axis of `block` holds the samples from `plane` on.
    """
    if block.dtype.kind != "u":
        return block
    half = 1 << (8 * block.itemsize - 1)
    flips = [half if plane + sample in (1, 2) else 0 for sample in range(block.shape[-1])]
    return np.asarray(block ^ np.array(flips, block.dtype))
