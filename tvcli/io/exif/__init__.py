"""EXIF blocks, and the orientation and resolution that they share with TIFF.

Pillow can edit EXIF too, but it writes the whole block again, which moves the maker notes.
"""

import io
import re
from dataclasses import replace

from tvcli.io.exif import ifd, maker_notes
from tvcli.io.exif.ifd import Dialect, Directory, Tag
from tvcli.picture.document import Metadata

PREFIX = b"Exif\0\0"
_MAKER_NOTE_LIMIT = 56_000
"""A maker note that ends here leaves room for the other tags in the 64 kB of a JPEG segment."""
_DIALECTS = {b"II*\0": Dialect("<"), b"MM\0*": Dialect(">")}
DESCRIPTIVE = (
    *(269, ifd.DESCRIPTION, 271, 272, 285),  # document, description, make, model and page
    *(305, 306, 315, 316, 33432),  # software, date, artist, computer and copyright
    *(301, 318, 319),  # transfer function, white point and primaries
    *(18246, 18249, *range(40091, 40096)),  # Windows' rating, title, comment and keywords
    *(ifd.EXIF, ifd.GPS),
)
"""The tags that mean the same in a TIFF page and in an EXIF block."""


def parse(block: bytes | None) -> Directory:
    """The main directory of a block. It is empty if the block is absent or invalid."""
    if not block or len(block) < 8 or not (dialect := _DIALECTS.get(block[:4])):
        return {}
    return dialect.read(io.BytesIO(block), dialect.offset.unpack_from(block, 4)[0])


def has_thumbnail(block: bytes) -> bool:
    """Whether the main directory links to a second one."""
    if not parse(block):
        return False
    order = dialect(block)
    (start,) = order.offset.unpack_from(block, 4)
    link = start + order.count.size + order.entry.size * order.count.unpack_from(block, start)[0]
    return any(block[link : link + order.offset.size])


def dialect(block: bytes | None) -> Dialect:
    """The byte order of a block. Maker notes and comments depend on it, so it is never changed."""
    return _DIALECTS.get((block or b"")[:4], Dialect())


def build(directory: Directory, dialect: Dialect) -> tuple[bytes, bool]:
    """A new block, and whether the offsets in its maker note, if it has one, still hold."""
    file, directory = io.BytesIO(), dict(directory)
    file.write(dialect.header(0))
    is_intact = maker_notes.keep_place(file, directory, _MAKER_NOTE_LIMIT)
    header = dialect.header(dialect.write(file, directory))
    return header + file.getvalue()[len(header) :], is_intact


def orientation(directory: Directory) -> int:
    code = int(ifd.number(directory, ifd.ORIENTATION))
    return code if 1 <= code <= 8 else 1


def dpi(directory: Directory) -> tuple[float, float] | None:
    inch = {2: 1.0, 3: 2.54}.get(int(ifd.number(directory, ifd.RESOLUTION_UNIT, 2)), 0)
    x, y = (ifd.number(directory, code) * inch for code in (ifd.X_RESOLUTION, ifd.Y_RESOLUTION))
    return (x, y) if x > 0 and y > 0 else None


def resolution_tags(dpi: tuple[float, float] | None) -> Directory:
    """The tags for a resolution. Without one, they say only that the pixels are square."""
    x, y = dpi or (1, 1)
    return {
        ifd.X_RESOLUTION: Tag.rational(x),
        ifd.Y_RESOLUTION: Tag.rational(y),
        ifd.RESOLUTION_UNIT: Tag.of(ifd.SHORT, 2 if dpi else 1),
    }


def attach(metadata: Metadata, block: bytes | None) -> Metadata:
    """`metadata` with an EXIF block, and with what the block says of orientation and DPI."""
    block = block and block.removeprefix(PREFIX)
    directory = parse(block)
    return replace(
        metadata,
        exif=block or None,
        orientation=orientation(directory),
        dpi=metadata.dpi or dpi(directory),
    )


def amended(block: bytes | None, tags: Directory) -> bytes:
    """`block` with `tags` set in its main directory.

    Maker notes hold offsets from the start of the block, so nothing in it may move: the main
    directory is written again at the end. The thumbnail, which would now be wrong, is dropped.
    """
    if not (directory := parse(block)) or not block:
        return build(tags, Dialect())[0]
    order = dialect(block)
    start = order.offset.unpack_from(block, 4)[0] + order.count.size
    count = order.count.unpack_from(block, start - order.count.size)[0]
    for code, *_, field in order.entry.iter_unpack(block[start:][: count * order.entry.size]):
        if isinstance(directory.get(code), dict):
            directory[code] = order.pointers(list(order.offset.unpack(field)))
    file = io.BytesIO()
    file.write(block)
    return order.header(order.write(file, directory | tags)) + file.getvalue()[8:]


def upright(metadata: Metadata) -> Metadata:
    """The metadata for pixels that are stored upright, so that no viewer turns them again."""
    if metadata.orientation == 1:
        return metadata
    tags: Directory = {ifd.ORIENTATION: Tag.of(ifd.SHORT, 1)}
    dpi = metadata.dpi
    if dpi and metadata.orientation > 4:
        dpi = dpi[1], dpi[0]
        tags |= resolution_tags(dpi)
    return replace(
        metadata,
        orientation=1,
        dpi=dpi,
        exif=metadata.exif and amended(metadata.exif, tags),
        xmp=metadata.xmp and re.sub(rb"(tiff:Orientation(?:=.|>))\d", rb"\g<1>1", metadata.xmp),
    )
