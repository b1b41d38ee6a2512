"""Keep the offsets inside a camera's maker note true when the data around it is written again.

A maker note is an EXIF tag in a format of the maker's own. Most count their offsets from the TIFF
header, so they can be read only at the place where the camera put them.
"""

import re
from typing import IO

from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Dialect, Directory, Tag

# Notes with these signatures count their offsets from their own start, so they can be moved.
_MOVABLE = (
    *(b"Nikon\0\2", b"OLYMPUS\0", b"OM SYSTEM\0", b"PENTAX \0"),
    *(b"FUJIFILM", b"GENERALE", b"Apple iOS\0"),
)
_MOST_PREVIEWS = 8


def find(directory: Directory) -> Tag | None:
    """The maker note among the tags of a page or of an EXIF block."""
    child = directory.get(ifd.EXIF)
    note = child.get(ifd.MAKER_NOTE) if isinstance(child, dict) else None
    return note if isinstance(note, Tag) and note.offset else None


def keep_place(file: IO[bytes], directory: Directory, limit: int) -> bool:
    """Write a directory's maker note at its old offset, and make the directory refer to it.

    Returns False if the note needs that offset, but it is taken or the note would pass `limit`.
    """
    note, child = find(directory), directory.get(ifd.EXIF)
    if note is None or not isinstance(child, dict):
        return True
    content = note.values.tobytes()
    if content.startswith(_MOVABLE):
        return True
    if not file.tell() <= note.offset <= limit - len(content):
        return False
    file.write(bytes(note.offset - file.tell()) + content)
    directory[ifd.EXIF] = child | {ifd.MAKER_NOTE: note._replace(is_written=True)}
    return True


def with_previews_moved(
    block: bytes, note: Tag, dialect: Dialect, block_start: int, previews: list[int], shift: int
) -> bytes:
    """An EXIF block whose maker note points `shift` bytes further to each of `previews`.

    Cameras put large previews after a JPEG's main image. `previews` and `block_start` are
    positions in the old file. Makers count from the block, from the note or from the file's start.
    """
    bases = (block_start, block_start + note.offset, 0)
    offsets = {start - base for start in previews[:_MOST_PREVIEWS] for base in bases}
    edited, end = bytearray(block), note.offset + note.values.nbytes
    # An entry has a code, a type, a count and a value. An offset is a LONG, or points to bytes.
    types = (dialect.count.pack(type) for type in (ifd.LONG, ifd.UNDEFINED))
    entry = re.compile(b"(?=(?:%s)....(....))" % b"|".join(map(re.escape, types)), re.DOTALL)
    for found in entry.finditer(block, note.offset, end):
        (old,) = dialect.offset.unpack(found[1])
        if old in offsets and old + shift > 0:
            dialect.offset.pack_into(edited, found.start(1), old + shift)
    return bytes(edited)
