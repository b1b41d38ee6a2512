"""Where the directories of a TIFF file are, and the vendor data before and after their content."""

import io
from typing import BinaryIO, NamedTuple

from tvcli.files.codecs.tiff import tags
from tvcli.files.document import Loss
from tvcli.files.ifd import Dialect, Directory, Tag

_LONGEST_BLOCK = 1 << 26
_MICRO_MANAGER = 54773648
_GDAL_LAYOUT = b"GDAL_STRUCTURAL_METADATA"


class Structure(NamedTuple):
    chain: list[int]
    """The offsets of the pages in their order, without those that are nested in another."""
    first_used: int
    """The start of the first directory, tag or pixel data."""
    last_used: int
    """The end of the last."""


def read(file: BinaryIO, dialect: Dialect, first: int) -> Structure:
    """The structure of a file whose first directory is at `first`."""
    size = file.seek(0, io.SEEK_END)
    seen: set[int] = set()
    chain: list[int] = []
    low, high, waiting = size, 0, [(first, True)]
    while waiting:
        offset, in_chain = waiting.pop()
        spans: list[tuple[int, int]] = []
        if offset < 8 or offset in seen:
            continue
        seen.add(offset)
        directory = dialect.read(file, offset, spans)
        if not directory:
            continue
        chain += [offset] * in_chain
        table_end = spans[1][1]
        file.seek(table_end)
        link = file.read(dialect.offset.size).ljust(dialect.offset.size, b"\0")
        waiting += [(child, False) for child in _integers(directory, tags.SUB_IFDS)]
        waiting.append((dialect.offset.unpack(link)[0], in_chain))
        spans.append((table_end, table_end + len(link)))
        for codes in (tags.STRIP_OFFSETS, tags.STRIP_BYTES), (tags.TILE_OFFSETS, tags.TILE_BYTES):
            starts, lengths = (_integers(directory, code) for code in codes)
            lengths = lengths or [size] * len(starts)
            spans += [(s, s + length) for s, length in zip(starts, lengths, strict=False) if s]
        low, high = min(low, min(spans)[0]), max(high, *(end for _, end in spans))
    return Structure(chain, low, high)


def _integers(directory: Directory, code: int) -> list[int]:
    tag = directory.get(code)
    return tag.values.tolist() if isinstance(tag, Tag) and tag.values.dtype.kind == "u" else []


def vendor_blocks(
    file: BinaryIO, dialect: Dialect, structure: Structure, warnings: list[str]
) -> tuple[bytes, bytes]:
    """The bytes that follow the file's header, such as ScanImage's settings, and those at its end.

    Gaps elsewhere are not looked at, because editors leave old directories and old pixels there.
    """
    start, size = len(dialect.header(0)), file.seek(0, io.SEEK_END)
    blocks = []
    for low, high in (start, structure.first_used), (structure.last_used, size):
        if high - low > _LONGEST_BLOCK:
            warnings.append(Loss(f"{high - low:,} bytes that belong to no page are left out"))
        file.seek(min(low, size))
        blocks.append(file.read(high - low) if 0 < high - low <= _LONGEST_BLOCK else b"")
    header, trailer = blocks
    if header[:4] in (_MICRO_MANAGER.to_bytes(4, order) for order in ("little", "big")):
        warnings.append(Loss("Micro-Manager's index, summary and comments cannot be carried over"))
        return b"", b""
    if header.startswith(_GDAL_LAYOUT):
        # GDAL describes the order of the old file's tiles, and repeats the last four bytes of each.
        return b"", trailer[4:]
    is_old_directory = header and tags.WIDTH in dialect.read(file, start)
    return b"" if is_old_directory else header, trailer
