"""Write pictures as a TIFF file: all the pixels first, as ImageJ expects, then the directories."""

import math
import re
from dataclasses import replace

from tvcli.files import exif, ifd
from tvcli.files.codecs import Target
from tvcli.files.codecs.tiff import descriptions, tags
from tvcli.files.codecs.tiff.pages import Pages
from tvcli.files.codecs.tiff.tags import Origin
from tvcli.files.document import Document, Loss, Picture
from tvcli.files.ifd import Dialect, Directory, Tag

CLASSIC_BYTES = 2**32
"""What 32-bit offsets can reach. A file that may be larger is written as BigTIFF."""
_CALIBRATIONS = (
    (ifd.DESCRIPTION, "ImageJ display range", rb"(?m)^(min|max)=.*\n?"),
    (ifd.DESCRIPTION, "ImageJ calibration", rb"(?m)^(cf|c\d)=.*\n?"),
    (tags.GDAL_METADATA, "GDAL scale or offset", rb'<Item [^>]*role="(scale|offset)"[^<]*</Item>'),
    (tags.GDAL_METADATA, "GDAL summary of values", rb'<Item name="STATISTICS_[^<]*</Item>'),
)


def write(document: Document, target: Target) -> list[str]:
    file, warnings = target.file, list[str]()
    series = [Pages(picture, _origin(picture, warnings)) for picture in document.pictures]
    carried = [_carried(pages, len(series) == 1, warnings) for pages in series]
    _describe_ome(series, carried[0][0], warnings)
    dialect = series[0].origin.dialect
    dialect = Dialect(dialect.order, dialect.big or _bound(series, carried) >= CLASSIC_BYTES)

    file.write(dialect.header(0))
    chain: list[Directory] = []
    for pages, directories in zip(series, carried, strict=True):
        origin = pages.origin
        if origin.overviews:
            warnings.append("the overviews were made again from the result, by the nearest pixel")
        masks = (False, True) if origin.masked else (False,)
        for index, directory in enumerate(directories):
            main, *rest = [
                pages.write(file, dialect, index, size, mask)
                for size in (None, *origin.overviews)
                for mask in masks
            ]
            if origin.nested and rest:
                offsets = [0]
                for child in reversed(rest):
                    offsets.insert(0, dialect.write(file, child, offsets[0]))
                main[tags.SUB_IFDS], rest = dialect.pointers(offsets[:-1]), []
            chain += [directory | main, *rest]
    _link(target, dialect, chain)
    return warnings


def _link(target: Target, dialect: Dialect, chain: list[Directory]) -> None:
    """Write the directories in order, each pointing to the next, as readers of stacks expect."""
    file = target.file
    link = len(dialect.header(0)) - dialect.offset.size
    for directory in chain:
        start = dialect.write(file, directory)
        end = file.tell()
        file.seek(link)
        file.write(dialect.offset.pack(start))
        link = file.seek(end) - dialect.offset.size


def _origin(picture: Picture, warnings: list[str]) -> Origin:
    """A picture from another format is treated as if it came from a TIFF with its metadata."""
    origin: Origin | None = picture.private("tiff")
    if origin is not None:
        # ImageJ reads a stack as one run of plain pixels.
        return replace(origin, tile=None) if origin.kind == "imagej" else origin
    metadata = picture.metadata
    block = exif.parse(metadata.exif)
    first = {code: block[code] for code in exif.DESCRIPTIVE if code in block}
    first |= exif.resolution_tags(metadata.dpi)
    if metadata.icc:
        first[tags.ICC] = Tag.of(ifd.UNDEFINED, metadata.icc)
    if metadata.xmp:
        first[tags.XMP] = Tag.of(ifd.BYTE, metadata.xmp)
    if metadata.comment and (ifd.data(first, ifd.DESCRIPTION) or b"").strip():
        warnings.append(
            Loss("TIFF output does not keep the comment, since EXIF gives the description")
        )
    elif metadata.comment:
        first[ifd.DESCRIPTION] = Tag.of(ifd.ASCII, metadata.comment.encode("utf-8", "replace"))
    return Origin([first], exif.dialect(metadata.exif))


def _carried(pages: Pages, alone: bool, warnings: list[str]) -> list[Directory]:
    """The tags of each page, other than those for its pixels."""
    picture, origin = pages.picture, pages.origin
    directories = [dict(directory) for directory in origin.pages]
    if len(directories) != pages.count:
        shared = (ifd.ORIENTATION, ifd.X_RESOLUTION, ifd.Y_RESOLUTION, ifd.RESOLUTION_UNIT)
        first = directories[0]
        common = {code: first[code] for code in (*shared, tags.COLORMAP) if code in first}
        directories = [first, *(dict(common) for _ in range(pages.count - 1))]
    retyped = origin.dtype is not None and origin.dtype != picture.pixels.dtype
    nodata, maximum = picture.layout.nodata, picture.layout.maximum
    for directory in directories:
        if pages.photometric != tags.PALETTE and tags.COLORMAP in directory:
            del directory[tags.COLORMAP]
            warnings.append(
                Loss("the lookup table does not suit the new sample type, and is left out")
            )
        if nodata is not None and (retyped or tags.NODATA not in directory):
            directory[tags.NODATA] = Tag.of(ifd.ASCII, f"{nodata:.17g}".encode())
        elif retyped and picture.pixels.dtype.kind != "f":
            directory.pop(tags.NODATA, None)
    if maximum and maximum != (1 << pages.bits) - 1:
        warnings.append(f"TIFF cannot say that white is {maximum:g}, though the values are kept")
    old = ifd.data(directories[0], ifd.DESCRIPTION)
    text = _description(pages, old, alone)
    if text and text != old:
        directories[0][ifd.DESCRIPTION] = Tag.of(ifd.ASCII, text)
        amended = origin.kind == "shaped" or (origin.kind == "imagej" and text[:6] == b"ImageJ")
        if old and not amended:
            name = {"ome": "OME metadata", "imagej": "ImageJ metadata"}.get(origin.kind)
            warnings.append(Loss(f"the {name or 'old description'} made way for new axes"))
    if retyped:
        warnings += _drop_calibration(directories[0], origin)
    return directories


def _drop_calibration(page: Directory, origin: Origin) -> list[str]:
    """Remove what gave meaning to values on the old type's scale, and warn of it."""
    warnings = []
    for code, name, pattern in _CALIBRATIONS:
        old = ifd.data(page, code) or b""
        if old.startswith((b"ImageJ", b"<GDAL")) and (text := re.sub(pattern, b"", old)) != old:
            page[code] = Tag.of(ifd.ASCII, text)
            warnings.append(Loss(f"the {name} does not suit the new sample type, and is left out"))
    descriptions.drop_display_ranges(page, origin.dialect.order)
    return warnings


def _description(pages: Pages, old: bytes | None, alone: bool) -> bytes | None:
    """A description from which the picture's axes will be read again."""
    picture, kind = pages.picture, pages.origin.kind
    unchanged = picture.axes == pages.origin.axes
    if kind == "shaped":
        return descriptions.shaped(picture, old, name_axes=not unchanged)
    if kind in ("imagej", "ome"):
        if unchanged:
            return old
    elif re.fullmatch("I?(YX|YXS|SYX)", picture.axes) and not any(
        picture.size(axis) == 1 for axis in "IS" if axis in picture.axes
    ):
        return old  # the pages say as much themselves
    if alone and descriptions.suits_imagej(picture):
        return descriptions.imagej(picture, old if kind == "imagej" else None)
    return descriptions.shaped(picture)


def _describe_ome(series: list[Pages], first: Directory, warnings: list[str]) -> None:
    described = [pages for pages in series if pages.origin.kind == "ome"]
    old = ifd.data(first, ifd.DESCRIPTION)
    if not described or not old or b"OME" not in old:
        return
    sizes = [(pages.count, pages.pixels.dtype, pages.bits) for pages in described]
    if text := descriptions.ome(old, sizes):
        first[ifd.DESCRIPTION] = Tag.of(ifd.ASCII, text)
        for name in sorted({dtype.name for _, dtype, _ in sizes} & {"float16", "int64", "uint64"}):
            warnings.append(f"OME has no {name}, so Bio-Formats will not open the output")
    else:
        del first[ifd.DESCRIPTION]
        warnings.append(Loss("the OME metadata describes other images than these, and is left out"))


def _bound(series: list[Pages], carried: list[list[Directory]]) -> int:
    """More bytes than the file can take, even if its pixels do not compress."""
    total = 0
    for pages in series:
        *_, height, width, samples = pages.pixels.shape
        rows, columns = pages.origin.tile or (0, 0)
        sizes = [(height, width), *pages.origin.overviews]
        area = sum((height + rows) * (width + columns) for height, width in sizes)
        total += pages.count * area * samples * pages.pixels.dtype.itemsize
    directories = [directory for each in carried for directory in each]
    tagged = sum(t.values.nbytes for d in directories for t in d.values() if isinstance(t, Tag))
    return math.ceil(1.02 * total) + tagged + 4096 * len(directories) + (1 << 20)
