"""The Multi-Picture Format index, which lists the images that follow the first in a JPEG file.

Stereo cameras list their other views in it. Phones and other cameras list previews, depth maps
and gain maps.
"""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from tvcli.errors import TvcliError
from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.failures import DamageError
from tvcli.io.plugins.jpeg import segments
from tvcli.io.plugins.jpeg.segments import APP0, START, Segment

SIGNATURE = (APP0 + 2, b"MPF\0")

_ENTRIES = 0xB002
_UNDEFINED, _VIEWS = 0, (0x020001, 0x020002, 0x020003)  # panorama, stereo pair, several angles
# Google's and Apple's XMP, and ISO 21496, say in these words that an image is a map.
_MAP = re.compile(rb"hdrgm:|apdi:|GDepth:|Container:|urn:iso:std:iso:ts:21496")


class Entry(NamedTuple):
    attributes: int
    size: int
    offset: int
    """From the TIFF header inside the index. It is 0 for the first image."""
    dependents: int


class Index(NamedTuple):
    segment: Segment
    entries: list[Entry]

    @property
    def base(self) -> int:
        """The position in the file from which offsets count."""
        return self.segment.start + len(SIGNATURE[1])

    def present(self, content: bytes) -> dict[int, Entry]:
        """The later images by their positions. Many tools strip them, but leave the index."""
        starts = {self.base + entry.offset: entry for entry in self.entries[1:]}
        return {at: entry for at, entry in starts.items() if content[at : at + 2] == START}

    def views(self, content: bytes) -> list[int]:
        """The positions of the later images that are pictures, and not previews or maps."""
        kinds = {start: each.attributes & 0xFFFFFF for start, each in self.present(content).items()}
        return sorted(
            start
            for start, kind in kinds.items()
            if kind in _VIEWS or (kind == _UNDEFINED and _is_like_first(content, start))
        )

    def lacks_views(self, content: bytes) -> bool:
        present = self.present(content).values()
        return any(e.attributes & 0xFFFFFF in _VIEWS and e not in present for e in self.entries[1:])

    def moved(self, base: int, place: Callable[[int, int], tuple[int, int]]) -> bytes:
        """The body of this index for a new file, in which offsets count from `base`.

        `place` maps the position and the size of an image in the old file to those in the new.
        """
        entries = []
        for number, entry in enumerate(self.entries):
            start, size = place(self.base + entry.offset if number else 0, entry.size)
            entries.append(entry._replace(size=size, offset=start - base if start else 0))
        layout = _entry_layout(self.segment)
        old, new = (b"".join(layout.pack(*e) for e in each) for each in (self.entries, entries))
        return self.segment.body.replace(old, new, 1)


def find(header: list[Segment]) -> Index | None:
    """The index among the segments of a first image, if it has one."""
    for segment in header:
        if segment.has(SIGNATURE):
            table = ifd.data(exif.parse(segment.body[4:]), _ENTRIES) or b""
            entries = _entry_layout(segment).iter_unpack(table[: len(table) // 16 * 16])
            return Index(segment, [Entry(*fields) for fields in entries])
    return None


def _entry_layout(segment: Segment) -> struct.Struct:
    return struct.Struct(exif.dialect(segment.body[4:]).order + "4I")


def _is_like_first(content: bytes, start: int) -> bool:
    """Whether an image of undefined type is another frame, as Pillow writes them."""
    headers = [segments.before_scan(content, position) for position in (0, start)]
    if not any(_MAP.search(segment.body) for header in headers for segment in header):
        with suppress(TvcliError, DamageError, struct.error):
            first, other = (segments.frame(header)[:3] for header in headers)
            return first == other
    return False
