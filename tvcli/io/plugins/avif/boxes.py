"""The few boxes of an AVIF file that neither library reads or writes at full depth.

imagecodecs keeps the depth but handles no metadata, and Pillow handles metadata but only 8 bits.
So imagecodecs encodes the pixels, and the metadata is added to its file here (ISO/IEC 23008-12).
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

TRANSFORMS = (b"clap", b"irot", b"imir")
"""Crop, rotation and mirror, in the order in which a viewer applies them."""
_VERSION_0 = bytes(4)
_ESSENTIAL = 0x80
_EXTENT = struct.Struct(">HHHII")  # item, data reference, count of extents, offset and length


class Box(NamedTuple):
    kind: bytes
    body: bytes

    def __bytes__(self) -> bytes:
        return struct.pack(">I4s", 8 + len(self.body), self.kind) + self.body


def properties(content: bytes) -> list[Box]:
    """The properties of the primary image."""
    meta = _meta(content)
    if b"iprp" not in meta:
        return []
    groups = dict(_split(meta[b"iprp"]))
    boxes = list(_split(groups[b"ipco"]))
    indices = _associations(groups[b"ipma"]).get(int.from_bytes(meta[b"pitm"][4:]), [])
    return [boxes[index - 1] for index, _ in indices if index]


def mentions(content: bytes, kind: bytes) -> bool:
    """Whether the file has an item or a reference of a kind, such as a gain map or a thumbnail."""
    return any(kind in _meta(content).get(table, b"") for table in (b"iinf", b"iref"))


def amended(content: bytes, added: Sequence[Box], exif: bytes | None, xmp: bytes | None) -> bytes:
    """A still image as libavif writes it, with further properties and with EXIF and XMP items."""
    top, meta = dict(_split(content)), _meta(content)
    meta[b"iprp"] = _with_properties(meta[b"iprp"], added)
    extents = [list(extent) for extent in _EXTENT.iter_unpack(meta[b"iloc"][8:])]
    data = top[b"mdat"]
    items = {b"Exif\0": exif and bytes(4) + exif, b"mime\0application/rdf+xml\0": xmp}
    for kind, payload in items.items():
        if payload:
            item = len(extents) + 1
            start = len(content) + len(data) - len(top[b"mdat"])
            extents.append([item, 0, 1, start, len(payload)])
            data += payload
            meta[b"iinf"] += bytes(Box(b"infe", struct.pack(">B3xH2x", 2, item) + kind))
            describes = Box(b"cdsc", struct.pack(">3H", item, 1, 1))
            meta[b"iref"] = meta.get(b"iref", _VERSION_0) + bytes(describes)
    count = len(extents).to_bytes(2)
    meta[b"iinf"] = _VERSION_0 + count + meta[b"iinf"][6:]

    def meta_body(shift: int) -> bytes:
        rows = (_EXTENT.pack(*row[:3], row[3] + shift, row[4]) for row in extents)
        return _VERSION_0 + _join(meta | {b"iloc": meta[b"iloc"][:6] + count + b"".join(rows)})

    # The data follows the metadata, so it moves by as much as the metadata grows.
    growth = len(meta_body(0)) - len(top[b"meta"])
    return _join(top | {b"meta": meta_body(growth), b"mdat": data})


def _meta(content: bytes) -> dict[bytes, bytes]:
    return dict(_split(dict(_split(content)).get(b"meta", b"")[4:]))


def _with_properties(body: bytes, added: Sequence[Box]) -> bytes:
    groups = dict(_split(body))
    first = len(list(_split(groups[b"ipco"]))) + 1
    table = _associations(groups[b"ipma"])
    rows = []
    for item, indices in table.items():
        # Item 1 is the colour. Item 2 is its alpha, which shares only the transforms.
        indices += [
            (index, box.kind in TRANSFORMS)
            for index, box in enumerate(added, first)
            if item == 1 or box.kind in TRANSFORMS
        ]
        packed = bytes(index | _ESSENTIAL * essential for index, essential in indices)
        rows.append(struct.pack(">HB", item, len(indices)) + packed)
    groups[b"ipco"] += b"".join(map(bytes, added))
    groups[b"ipma"] = _VERSION_0 + len(rows).to_bytes(4) + b"".join(rows)
    return _join(groups)


def _associations(body: bytes) -> dict[int, list[tuple[int, bool]]]:
    """For each item, the numbers of its properties from 1, and whether each is essential."""
    item_size, index_size = 4 if body[0] else 2, 2 if body[3] & 1 else 1
    top_bit = 1 << (8 * index_size - 1)
    table, position = {}, 8
    for _ in range(int.from_bytes(body[4:8])):
        item, count = int.from_bytes(body[position:][:item_size]), body[position + item_size]
        start = position + item_size + 1
        position = start + count * index_size
        fields = (body[k : k + index_size] for k in range(start, position, index_size))
        table[item] = [(n % top_bit, n >= top_bit) for n in map(int.from_bytes, fields)]
    return table


def _split(content: bytes) -> Iterator[Box]:
    position = 0
    while position + 8 <= len(content):
        size, kind = struct.unpack_from(">I4s", content, position)
        start = position + 8
        if size == 1:  # the real size follows, in 64 bits
            size, start = int.from_bytes(content[start : start + 8]), start + 8
        position = position + size if size >= 8 else len(content)
        yield Box(kind, content[start:position])


def _join(boxes: dict[bytes, bytes]) -> bytes:
    return b"".join(bytes(Box(*each)) for each in boxes.items())
