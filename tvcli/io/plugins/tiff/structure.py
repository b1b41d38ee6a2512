"""Where the directories of a TIFF file are, and the vendor data that no known tag refers to."""

import io
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Dialect, Span
from tvcli.io.plugins import Plugin
from tvcli.io.plugins.tiff import tags

PADDING_BYTES = 64
"""A gap of up to this size is padding, or a few tag values that a writer left behind."""
_MOST_VENDOR_BYTES = 1 << 26
_MICRO_MANAGER = 54773648
_GDAL_LAYOUT = b"GDAL_STRUCTURAL_METADATA"
_FIRST_PRIVATE_TAG = 32768


class Structure(NamedTuple):
    chain: list[int]
    """The offsets of the pages in their order, without those that are nested in another."""
    used: list[Span]
    """The parts of the file that hold directories, tag values and pixels, in ascending order."""
    body_start: int
    """Where the first directory or pixel data is. Only tag values can be used before it."""


def read(file: BinaryIO, dialect: Dialect, first: int, stacks: list[Span]) -> Structure:
    """The structure of a file whose first directory is at `first`.

    `stacks` says where contiguous stacks lie, since those may have only one directory.
    """
    size = file.seek(0, io.SEEK_END)
    seen: set[int] = set()
    chain: list[int] = []
    used, merged_count, waiting = list(stacks), 0, [(first, True)]
    body_start = first
    while waiting:
        offset, in_chain = waiting.pop()
        if offset < 8 or offset in seen:
            continue
        seen.add(offset)
        spans: list[Span] = []
        directory = dialect.read(file, offset, spans)
        if not directory:
            continue
        if in_chain:
            chain.append(offset)
        _, table_end = spans[1]
        file.seek(table_end)
        link = file.read(dialect.offset.size).ljust(dialect.offset.size, b"\0")
        waiting += [(child, False) for child in ifd.integers(directory, tags.SUB_IFDS)]
        waiting.append((dialect.offset.unpack(link)[0], in_chain))
        used += [*spans, (table_end, table_end + len(link))]
        for offsets, byte_counts in tags.PIXEL_DATA:
            starts = ifd.integers(directory, offsets)
            lengths = ifd.integers(directory, byte_counts) or [size] * len(starts)
            used += [(s, s + length) for s, length in zip(starts, lengths, strict=False) if s]
            body_start = min(body_start, offset, *filter(None, starts))
        if len(used) > 2 * merged_count:  # This keeps the list short for a long stack.
            used = _merged(used)
            merged_count = len(used)
    return Structure(chain, _merged(used), body_start)


def _merged(spans: list[Span]) -> list[Span]:
    """Join the spans that overlap, or that have only padding between them."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1] + PADDING_BYTES:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def vendor_blocks(source: Plugin, dialect: Dialect, structure: Structure) -> tuple[bytes, bytes]:
    """The unused bytes after the file's header, such as ScanImage's settings, and at its end."""
    file = source.file
    size = file.seek(0, io.SEEK_END)
    header_end, used = len(dialect.header(0)), structure.used
    file.seek(header_end)
    if file.read(min(max(used[0][0] - header_end, 0), PADDING_BYTES)).strip(b"\0"):
        # A tag may take its value from inside the vendor's block, which must still stay whole.
        body = structure.body_start
        used = [(max(start, body), end) for start, end in used if end > body]
    edges = [(0, header_end), *used, (size, size)]
    first, *between, last = [(end, start) for (_, end), (start, _) in pairwise(edges)]

    def content(start: int, end: int) -> bytes:
        if end - start > _MOST_VENDOR_BYTES:
            source.lose("over 64 MB that belong to no page are left out")
        elif end > start and not _is_old_directory(file, dialect, start, end):
            file.seek(start)
            return file.read(end - start)
        return b""

    header, trailer = content(*first), content(*last)
    if header[:4] in (_MICRO_MANAGER.to_bytes(4, order) for order in ("little", "big")):
        source.lose("Micro-Manager's index, summary and comments cannot be carried over")
        return b"", b""
    if header.startswith(_GDAL_LAYOUT):
        # GDAL describes the order of the old file's tiles, and repeats the last four bytes of each.
        header, trailer = b"", trailer[4:]
    if any(content(*gap).strip(b"\0") for gap in between):
        source.lose("data between the pages, which no tag describes, is left out")
    page = dialect.read(file, structure.chain[0]) if trailer and structure.chain else {}
    for code in page.keys() - tags.UNMOVABLE.keys():
        if code >= _FIRST_PRIVATE_TAG and 0 <= ifd.number(page, code) - last[0] <= PADDING_BYTES:
            source.lose(f"tag {code} points to vendor data that cannot keep its place")
    return header, trailer


def _is_old_directory(file: BinaryIO, dialect: Dialect, start: int, end: int) -> bool:
    """Whether a gap starts with the tags of a page, which begin with its type or its width."""
    file.seek(start + start % 2 + dialect.count.size)
    entry = file.read(dialect.entry.size)
    if end - start < 4 * dialect.entry.size or len(entry) < dialect.entry.size:
        return False
    code, type, count, _ = dialect.entry.unpack(entry)
    return tags.SUBFILE_TYPE <= code <= tags.WIDTH and type in (ifd.SHORT, ifd.LONG) and count == 1
