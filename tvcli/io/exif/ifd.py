"""Image file directories: the tables of tags that TIFF and EXIF are both made of.

Tags are carried with their own types and bytes, so unknown tags survive too.
"""

import io
import struct
from functools import lru_cache
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SRATIONAL, LONG8 = 1, 2, 3, 4, 5, 7, 10, 16
POINTER_TYPES = (13, 18)
"""The types of a tag whose value is the offset of another directory."""
# The NumPy type of the values of each TIFF type.
_ITEMS = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4"}
_ITEMS |= {10: "i4", 11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8"}

DESCRIPTION, ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 270, 274, 282, 283, 296
SOFTWARE, MAKER_NOTE = 305, 37500
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965
SECOND_DESCRIPTION = 1 << 16 | DESCRIPTION
"""The key of a directory's second description, which tifffile and Micro-Manager write."""
DESCRIPTIONS = (DESCRIPTION, SECOND_DESCRIPTION)
_CHILDREN = {None: (EXIF, GPS), EXIF: (INTEROPERABILITY,)}


class Tag(NamedTuple):
    type: int
    values: NDArray[Any]
    """A rational number takes two values: its numerator and its denominator."""
    offset: int = 0
    """Where the values were read from. It is recorded only for a maker note."""
    is_written: bool = False
    """Whether the values are already at `offset` in the file that is being written."""

    @classmethod
    def of(cls, type: int, values: ArrayLike | bytes) -> "Tag":
        if isinstance(values, bytes):
            return cls(type, np.frombuffer(values + b"\0" if type == ASCII else values, np.uint8))
        return cls(type, np.array(values, _ITEMS[type]).ravel())

    @classmethod
    def rational(cls, value: float) -> "Tag":
        return cls.of(RATIONAL, ratio(value, 2**32 - 1))


Directory: TypeAlias = dict[int, "Tag | Directory"]
Span: TypeAlias = tuple[int, int]
"""The start and the end of a part of a file."""


def ratio(value: float, most: int) -> tuple[int, int]:
    """The nearest fraction with neither term above `most`."""
    from fractions import Fraction  # slow to import, and most files have no use for it

    value = min(value, most)
    return Fraction(value).limit_denominator(int(most / max(value, 1))).as_integer_ratio()


def number(directory: Directory, code: int, default: float = 0) -> float:
    """The first value of a tag."""
    tag = directory.get(code)
    if not isinstance(tag, Tag) or not tag.values.size or not np.isfinite(tag.values[0]):
        return default
    if tag.type in (RATIONAL, SRATIONAL):
        return float(tag.values[0] / tag.values[1]) if tag.values[1] else default
    return float(tag.values[0])


def integers(directory: Directory, code: int) -> list[int]:
    """The values of a tag, if they are unsigned integers."""
    tag = directory.get(code)
    return tag.values.tolist() if isinstance(tag, Tag) and tag.values.dtype.kind == "u" else []


def data(directory: Directory, code: int) -> bytes | None:
    """The bytes of a tag, without the zero that ends a string."""
    tag = directory.get(code)
    if not isinstance(tag, Tag):
        return None
    return tag.values.tobytes().rstrip(b"\0" if tag.type == ASCII else b"") or None


class Dialect:
    """A byte order, and the 32-bit offsets of classic TIFF or the 64-bit ones of BigTIFF."""

    def __init__(self, order: str = "<", big: bool = False) -> None:
        self.order, self.big = order, big
        self.offset = struct.Struct(order + ("Q" if big else "I"))
        self.count = struct.Struct(order + ("Q" if big else "H"))
        self.entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))

    def header(self, first: int) -> bytes:
        """The start of a file whose first directory is at `first`."""
        version = (43, 8, 0) if self.big else (42,)
        mark = b"II" if self.order == "<" else b"MM"
        numbers = struct.pack(self.order + "H" * len(version), *version)
        return mark + numbers + self.offset.pack(first)

    def pointers(self, offsets: list[int]) -> Tag:
        return Tag.of(LONG8 if self.big else LONG, offsets)

    def read(
        self,
        file: IO[bytes],
        start: int,
        spans: list[Span] | None = None,
        parent: int | None = None,
    ) -> Directory:
        """The directory at `start` with its EXIF and GPS children. Damaged tags are left out.

        Every part of the file that is read is appended to `spans`.
        """
        end = file.seek(0, io.SEEK_END)
        # Tags that all pointed to the same bytes could otherwise fill the memory.
        budget = 2 * end

        def fetch(offset: int, size: int) -> bytes:
            nonlocal budget
            if offset + size > end or size > budget:
                return b""
            budget -= size
            if spans is not None:
                spans.append((offset, offset + size))
            file.seek(offset)
            return file.read(size)

        head = fetch(start, self.count.size)
        table = head and fetch(start + len(head), self.count.unpack(head)[0] * self.entry.size)
        directory: Directory = {}
        for code, type, count, field in self.entry.iter_unpack(table):
            if type not in _ITEMS:
                continue
            if code == DESCRIPTION and code in directory:
                code = SECOND_DESCRIPTION
            if code in directory:
                continue
            item = np.dtype(self.order + _ITEMS[type])
            size = count * item.itemsize * (2 if type in (RATIONAL, SRATIONAL) else 1)
            raw = field[:size] if size <= len(field) else fetch(self.offset.unpack(field)[0], size)
            if not raw:
                continue
            tag = (_shared_tag if size <= 16 else _tag)(type, item, raw)
            if code == MAKER_NOTE and size > len(field):
                tag = tag._replace(offset=self.offset.unpack(field)[0])
            if code not in (EXIF, GPS, INTEROPERABILITY):
                directory[code] = tag
            elif code in _CHILDREN.get(parent, ()) and item.kind == "u":
                directory[code] = self.read(file, int(tag.values[0]), spans, code)
        return directory

    def write(self, file: IO[bytes], directory: Directory, following: int = 0) -> int:
        """Append `directory`, linked to the one at `following`, and return where it starts."""
        entries = []
        for code, tag in sorted(directory.items(), key=lambda item: (item[0] & 0xFFFF, item[0])):
            if isinstance(tag, dict):
                if not tag:
                    continue
                tag = self.pointers([self.write(file, tag)])
            field = tag.values.astype(self.order + _ITEMS[tag.type]).tobytes()
            if tag.is_written:
                field = self.offset.pack(tag.offset)
            elif len(field) > self.offset.size:
                field = self.offset.pack(_append(file, field))
            count = tag.values.size // (2 if tag.type in (RATIONAL, SRATIONAL) else 1)
            entries.append(self.entry.pack(code & 0xFFFF, tag.type, count, field))
        table = [self.count.pack(len(entries)), *entries, self.offset.pack(following)]
        return _append(file, b"".join(table))


def _tag(type: int, item: np.dtype[Any], raw: bytes) -> Tag:
    return Tag(type, np.frombuffer(raw, item))


_shared_tag = lru_cache(256)(_tag)
"""The pages of a stack repeat most of their tags. The values are read-only, so one will do."""


def _append(file: IO[bytes], content: bytes) -> int:
    """Write at the next word boundary, as TIFF requires, and return where that is."""
    start = file.tell()
    file.write(b"\0" * (start % 2) + content)
    return start + start % 2
