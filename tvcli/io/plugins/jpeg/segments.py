"""The marker segments that a JPEG image is made of."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from tvcli.errors import TvcliError
from tvcli.io.failures import DamageError
from tvcli.picture.layout import JpegTables

START = b"\xff\xd8"
END, SCAN, QUANTISATION, APP0, COMMENT = 0xD9, 0xDA, 0xDB, 0xE0, 0xFE
LONGEST_BODY = 65533

_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
# This skips what can occur inside compressed data: an escaped 0xFF, padding and restart markers.
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd9-\xfe])")
# A file lists a table's steps along the diagonals of the block, in alternating directions.
_ZIGZAG = sorted(range(64), key=lambda k: (d := k // 8 + k % 8, k if d % 2 else -k))


class Segment(NamedTuple):
    marker: int
    body: bytes
    start: int = 0
    """Where the body starts in the file that it was read from."""

    def __bytes__(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.body) + 2) + self.body

    @property
    def is_metadata(self) -> bool:
        return APP0 <= self.marker < APP0 + 16 or self.marker == COMMENT

    def has(self, signature: tuple[int, bytes]) -> bool:
        """Whether this segment has a given marker, and a body with a given start."""
        return self.marker == signature[0] and self.body.startswith(signature[1])


class Frame(NamedTuple):
    """What the segments before the first scan say about the pixels."""

    height: int
    width: int
    components: int
    tables: JpegTables | None


def split(content: bytes, start: int = 0) -> Iterator[Segment]:
    """The segments of the image at `start`. The last one is `END`, unless the file is cut short."""
    position = start + len(START)
    while found := _MARKER.search(content, position):
        marker, position = found[1][0], found.end()
        if marker == END:
            yield Segment(END, b"", position)
            return
        end = position + max(int.from_bytes(content[position : position + 2]), 2)
        yield Segment(marker, content[position + 2 : end], position + 2)
        position = end


def before_scan(content: bytes, start: int = 0) -> list[Segment]:
    """The segments that come before the compressed data of the image at `start`."""
    found = []
    for segment in split(content, start):
        if segment.marker == SCAN:
            break
        found.append(segment)
    return found


def frame(segments: list[Segment]) -> Frame:
    body = next((each.body for each in segments if each.marker in _FRAMES), None)
    if body is None:
        raise DamageError("the frame header is missing")
    bits, height, width, count = struct.unpack_from(">BHHB", body)
    if bits != 8 or count not in (1, 3, 4):
        raise TvcliError("only 8-bit grey, RGB and CMYK JPEG is read; convert it to TIFF")
    samplings, table_numbers = body[7::3][:count], body[8::3][:count]
    steps = _quantisation(segments)
    if len(table_numbers) < count or not steps.keys() >= set(table_numbers):
        return Frame(height, width, count, None)  # lossless JPEG has no tables
    luma, chroma = divmod(samplings[0], 16), divmod(samplings[min(1, count - 1)], 16)
    across, down = (max(a // max(b, 1), 1) for a, b in zip(luma, chroma, strict=True))
    tables = JpegTables(tuple(steps[number] for number in table_numbers), (down, across))
    return Frame(height, width, count, tables)


def _quantisation(segments: list[Segment]) -> dict[int, tuple[int, ...]]:
    """Each table by its number, with its steps row by row."""
    tables = {}
    for body in (each.body for each in segments if each.marker == QUANTISATION):
        while body:
            wide, number = divmod(body[0], 16)
            steps = struct.Struct(">64H" if wide else "64B")
            placed = sorted(zip(_ZIGZAG, steps.unpack_from(body, 1), strict=True))
            tables[number] = tuple(step for _, step in placed)
            body = body[1 + steps.size :]
    return tables
