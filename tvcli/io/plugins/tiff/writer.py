"""Write pictures as a TIFF file: all the pixels first, as ImageJ expects, then the directories."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

from tvcli.errors import KEEP_TYPE, TvcliError, message
from tvcli.io import exif
from tvcli.io.exif import ifd, maker_notes
from tvcli.io.exif.ifd import Dialect, Directory, Tag
from tvcli.io.plugins import Plugin
from tvcli.io.plugins.tiff import descriptions, tags
from tvcli.io.plugins.tiff.ome import writing as ome
from tvcli.io.plugins.tiff.pages import Pages, WrittenPage
from tvcli.io.plugins.tiff.tags import OriginalTiff
from tvcli.picture.document import Document, Picture

CLASSIC_BYTES = 2**32
"""What 32-bit offsets can reach. A file that may be larger is written as BigTIFF."""
_MAKER_NOTE_LIMIT = 1 << 20
"""The most padding that is spent on keeping a maker note in its place."""
# Metadata that is true only of the old sample type: its tags, its name and a pattern for it.
_CALIBRATIONS = (
    (ifd.DESCRIPTIONS, "ImageJ display range", rb"(?m)^(min|max)=.*\n?"),
    (ifd.DESCRIPTIONS, "ImageJ calibration", rb"(?m)^(cf|c\d)=.*\n?"),
    (
        [tags.GDAL_METADATA],
        "GDAL scale or offset",
        rb'<Item [^>]*role="(scale|offset)"[^<]*</Item>',
    ),
    ([tags.GDAL_METADATA], "GDAL summary of values", rb'<Item name="STATISTICS_[^<]*</Item>'),
)


def write(document: Document, output: Plugin) -> None:
    file, pictures = output.file, list(document.pictures)
    if own := pictures[0].private("tiff"):
        if own.copied and own.kind == "ome" and own.dtype != pictures[0].pixels.dtype:
            raise TvcliError(
                message("the masks in this OME-TIFF cannot change type; {}", KEEP_TYPE)
            )
        for position, picture in own.copied:
            pictures.insert(position, picture)
    series = [Pages(picture, _original(picture, output)) for picture in pictures]
    carried = [_carried(pages, output) for pages in series]
    in_old_order = _describe(series, carried, output)
    first = series[0].original
    dialect = Dialect(
        first.dialect.order, first.dialect.big or _size_bound(series, carried) >= CLASSIC_BYTES
    )

    file.writelines([dialect.header(0), first.header])
    for directory in (directory for each in carried for directory in each):
        if not maker_notes.keep_place(file, directory, _MAKER_NOTE_LIMIT):
            output.lose("the camera's maker note has to move, which spoils its offsets")
    file.write(bytes(file.tell() % 2))
    written = [
        _write_page(file, dialect, pages, index, directory)
        for pages, directories in zip(series, carried, strict=True)
        for index, directory in enumerate(directories)
    ]
    if in_old_order:
        numbers = [number for pages in series for number in pages.original.page_numbers]
        written = [written[k] for k in sorted(range(len(written)), key=numbers.__getitem__)]
    _link(file, dialect, (page.directory(dialect) for group in written for page in group))
    file.write(first.trailer)
    if any(pages.original.overviews for pages in series):
        output.warn("the overviews were made again from the result, by the nearest pixel")


def _write_page(
    file: BinaryIO, dialect: Dialect, pages: Pages, index: int, carried: Directory
) -> tuple[WrittenPage, ...]:
    """Append the pixels of a page, its mask and its overviews. Returns the pages to link."""
    original = pages.original
    # An overview has the same kind of values as its page, so it needs the same tags for them.
    of_values = {code: carried[code] for code in (tags.NODATA, tags.COLORMAP) if code in carried}
    levels: list[tuple[tuple[int, int] | None, Directory]] = [(None, carried)]
    for reduced, own in zip(original.overviews, original.overview_tags, strict=False):
        others = {code: own[code] for code in own.keys() - {tags.NODATA, tags.COLORMAP}}
        levels.append((reduced, others | of_values))
    written = []
    for size, directory in levels:
        written.append(pages.write(file, dialect, index, size)._replace(carried=directory))
        if original.masked:
            written.append(pages.write(file, dialect, index, size, mask=True))
    main, *rest = written
    if original.nested and rest:
        offsets = [0]
        for child in reversed(rest):
            offsets.insert(0, dialect.write(file, child.directory(dialect), offsets[0]))
        return (main._replace(carried=carried | {tags.SUB_IFDS: dialect.pointers(offsets[:-1])}),)
    return main, *rest


def _link(file: BinaryIO, dialect: Dialect, chain: Iterable[Directory]) -> None:
    """Write the directories in order, each pointing to the next, as readers of stacks expect."""
    link = len(dialect.header(0)) - dialect.offset.size
    for directory in chain:
        start = dialect.write(file, directory)
        end = file.tell()
        file.seek(link)
        file.write(dialect.offset.pack(start))
        link = file.seek(end) - dialect.offset.size


def _original(picture: Picture, output: Plugin) -> OriginalTiff:
    """A picture from another format is treated as if it came from a TIFF with its metadata."""
    original: OriginalTiff | None = picture.private("tiff")
    if original is not None:
        # ImageJ cannot read tiles.
        return replace(original, tile=None) if original.kind == "imagej" else original
    metadata = picture.metadata
    block = exif.parse(metadata.exif)
    first = {code: block[code] for code in exif.DESCRIPTIVE if code in block}
    first |= exif.resolution_tags(metadata.dpi)
    if metadata.icc:
        first[tags.ICC] = Tag.of(ifd.UNDEFINED, metadata.icc)
    if metadata.xmp:
        first[tags.XMP] = Tag.of(ifd.BYTE, metadata.xmp)
    if metadata.comment and (ifd.data(first, ifd.DESCRIPTION) or b"").strip():
        output.lose("TIFF output does not keep the comment, since EXIF gives the description")
    elif metadata.comment:
        first[ifd.DESCRIPTION] = Tag.of(ifd.ASCII, metadata.comment)
    return OriginalTiff([first], exif.dialect(metadata.exif))


def _carried(pages: Pages, output: Plugin) -> list[Directory]:
    """The tags of each page, other than those for its pixels."""
    picture, original = pages.picture, pages.original
    directories = [dict(directory) for directory in original.pages]
    if len(directories) != pages.count:
        shared = (ifd.ORIENTATION, ifd.X_RESOLUTION, ifd.Y_RESOLUTION, ifd.RESOLUTION_UNIT)
        first = directories[0]
        common = {code: first[code] for code in (*shared, tags.COLORMAP) if code in first}
        directories = [first, *(dict(common) for _ in range(pages.count - 1))]
    retyped = original.dtype is not None and original.dtype != picture.pixels.dtype
    nodata, maximum = picture.layout.nodata, picture.layout.maximum
    for directory in directories:
        if pages.photometric != tags.PALETTE and tags.COLORMAP in directory:
            del directory[tags.COLORMAP]
            output.lose("the lookup table does not suit the new sample type, and is left out")
        is_new = retyped or nodata != original.nodata or tags.NODATA not in directory
        if nodata is not None and (is_new or picture.metadata.bits == 1):
            stored = nodata / 255 if pages.bits == picture.metadata.bits == 1 else nodata
            directory[tags.NODATA] = Tag.of(ifd.ASCII, f"{stored:.17g}".encode())
        elif retyped and picture.pixels.dtype.kind != "f":
            directory.pop(tags.NODATA, None)
    if maximum and maximum != (1 << pages.bits) - 1:
        output.warn(f"TIFF cannot say that white is {maximum:g}, though the values are kept")
    if original.dtype and picture.metadata.bits == 1 and pages.bits != 1 and not retyped:
        output.warn("one bit cannot hold the result, so 0 and 1 became 0 and 255 in 8 bits")
    if retyped:
        _drop_calibration(directories[0], original, output)
    return directories


def _drop_calibration(page: Directory, original: OriginalTiff, output: Plugin) -> None:
    """Remove the metadata that is true only of values of the old type, and warn of it."""
    for codes, name, pattern in _CALIBRATIONS:
        for code in codes:
            old = ifd.data(page, code) or b""
            if old.startswith((b"ImageJ", b"<GDAL")) and (text := re.sub(pattern, b"", old)) != old:
                page[code] = Tag.of(ifd.ASCII, text)
                output.lose(f"the {name} does not suit the new sample type, and is left out")
    descriptions.drop_display_ranges(page, original.dialect.order)


def _describe(series: list[Pages], carried: list[list[Directory]], output: Plugin) -> bool:
    """Set the descriptions from which the axes will be read again.

    Returns True if the input's OME-XML is kept, because the pages must then keep their order.
    """
    own = [pages for pages in series if pages.original.kind == "ome"]
    if own and all(pages.picture.axes == pages.original.axes for pages in series):
        for directory in (directory for each in carried for directory in each):
            for code in ifd.DESCRIPTIONS:
                if (text := ifd.data(directory, code)) and ome.is_ome(text):
                    directory[code] = Tag.of(ifd.ASCII, ome.adapted(text, own, output))
        return True
    if any(not each.picture.private("tiff") and ome.is_needed(each.picture) for each in series):
        if text := ome.new(series):
            _set_description(carried[0][0], text, output)
            return False
        lost = "the voxel size, time step, optics or channel names"
        output.lose(f"OME has no such axes or sample type, so TIFF does not keep {lost}")
    for pages, (first, *_) in zip(series, carried, strict=True):
        if text := _description(pages, first, len(series) == 1):
            _set_description(first, text, output)
    return False


def _description(pages: Pages, first: Directory, alone: bool) -> bytes | None:
    """A description that gives the picture's axes. None if the output needs no new one."""
    picture, kind = pages.picture, pages.original.kind
    unchanged = picture.axes == pages.original.axes
    texts = (ifd.data(first, code) or b"" for code in ifd.DESCRIPTIONS)
    old = next(filter(descriptions.gives_axes, texts), None)
    # A "truncated" file has one directory for a whole stack, which the output does not.
    if unchanged and kind in ("imagej", "scanimage", "shaped") and b"truncated" not in (old or b""):
        return None
    if kind == "shaped":
        return descriptions.shaped(picture, old, name_axes=not unchanged)
    is_plain = re.fullmatch("I?(YX|YXS|SYX)", picture.axes) and not any(
        picture.size(axis) == 1 for axis in "IS" if axis in picture.axes
    )
    if is_plain and kind not in ("imagej", "ome"):
        return None
    if alone and descriptions.suits_imagej(picture):
        return descriptions.imagej(picture, old if old and old[:6] == b"ImageJ" else None)
    return descriptions.shaped(picture, old)


def _set_description(page: Directory, text: bytes, output: Plugin) -> None:
    """Replace the description that gives the axes, and keep any other beside it."""
    others = []
    for code in ifd.DESCRIPTIONS:
        old = ifd.data(page, code) or b""
        page.pop(code, None)
        if ome.is_ome(old) or (old[:6] == b"ImageJ" and text[:6] != b"ImageJ"):
            name = "OME" if ome.is_ome(old) else "ImageJ"
            output.lose(f"the {name} metadata does not suit the new axes, and is left out")
        elif old and not descriptions.gives_axes(old):
            others.append(old)
    texts = [text, b"\n".join(others)] if others else [text]
    # ImageJ and Bio-Formats read only the first description. tifffile finds its JSON in either.
    if text.startswith(b"{"):
        texts.reverse()
    for code, each in zip(ifd.DESCRIPTIONS, texts, strict=False):
        page[code] = Tag.of(ifd.ASCII, each)


def _size_bound(series: list[Pages], carried: list[list[Directory]]) -> int:
    """An upper bound on the size of the file, even if its pixels do not compress."""
    total = len(series[0].original.header) + _MAKER_NOTE_LIMIT
    for pages in series:
        *_, height, width, samples = pages.pixels.shape
        rows, columns = pages.original.tile or (0, 0)
        sizes = [(height, width), *pages.original.overviews]
        area = sum((height + rows) * (width + columns) for height, width in sizes)
        total += pages.count * area * samples * pages.pixels.dtype.itemsize
    directories = [directory for each in carried for directory in each]
    tagged = sum(t.values.nbytes for d in directories for t in d.values() if isinstance(t, Tag))
    return math.ceil(1.02 * total) + tagged + 4096 * len(directories) + (1 << 20)
