"""Remove the copies of a picture that hide in metadata, such as thumbnails.

Binary data of unknown meaning counts as a copy, unless it is too short to show anything. Each
function asks `keeps` about a part, by the name that the user would know it by.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Directory, Tag
from tvcli.picture.document import Metadata

Keeps: TypeAlias = Callable[[str], bool]

LONGEST_HARMLESS = 256
"""The bytes that are too few to hold a picture."""
IMAGE = re.compile(rb"\xff\xd8\xff[\xc4\xe1-\xef\xfe]|\xd8\xff[\xdb\xe0]\x00|\x89PNG\r\n")
"""The start of a JPEG or a PNG. Some makers spoil the first byte of their preview."""

_XMP, _PHOTOSHOP = 700, 34377
# These tags are kept unless they hold an image: IPTC, the ICC profile, the maker note, the user's
# comment, Windows' texts, and ImageJ's labels and lookup tables.
_KNOWN = {33723, 34675, 37500, 37510, *range(40091, 40096), 50839}
_POINTERS = {273, 279, 330, 513, 514}  # These point to the pixels of a thumbnail.
_IPTC, _PATHS = 0x0404, range(0x07D0, 0x0BB8)
_BASE64 = re.compile(rb"(?:[A-Za-z0-9+/]{60,}+(?:\s|&#\w+;)*+)++[A-Za-z0-9+/]*+=*")
# Where a phone's XMP says that a video or a map follows the picture.
_APPENDED = re.compile(
    rb"(?s)<(\w*Container:Directory)\b.*?</\1>"
    rb"|\s\w*(?:Camera:(?:MotionPhoto|MicroVideo)|hdrgm:)\w*=(\"[^\"]*\"|'[^']*')"
)


def from_metadata(metadata: Metadata, keeps: Keeps) -> Metadata:
    block = metadata.exif
    if block:
        # Building the block again leaves out its thumbnail, and all else that no tag describes.
        if exif.has_thumbnail(block):
            keeps("EXIF thumbnail")
        tags = {code: tag for code, tag in exif.parse(block).items() if code not in _POINTERS}
        block = exif.build(from_tags(tags, keeps), exif.dialect(block))[0] if tags else None
    return replace(metadata, exif=block, xmp=metadata.xmp and from_text(metadata.xmp, keeps))


def from_text(text: bytes, keeps: Keeps) -> bytes:
    """XMP or other text, without the images that are encoded in it."""

    def emptied(found: re.Match[bytes]) -> bytes:
        is_kept = len(found[0]) <= LONGEST_HARMLESS or keeps("image encoded as text")
        return found[0] if is_kept else b""

    return _APPENDED.sub(b"", _BASE64.sub(emptied, text))


def from_tags(directory: Directory, keeps: Keeps) -> Directory:
    kept: Directory = {}
    for code, tag in directory.items():
        if isinstance(tag, dict):
            kept[code] = from_tags(tag, keeps)
        elif code in (_XMP, _PHOTOSHOP):
            clean = from_text if code == _XMP else from_photoshop
            if content := clean(tag.values.tobytes(), keeps):
                kept[code] = Tag.of(ifd.BYTE, content)
        elif (
            tag.type not in (ifd.BYTE, ifd.UNDEFINED)
            or _is_harmless(tag.values.tobytes(), is_known=code in _KNOWN)
            or keeps("maker note" if code == ifd.MAKER_NOTE else f"tag {code}")
        ):
            kept[code] = tag
    return kept


def from_photoshop(resources: bytes, keeps: Keeps) -> bytes:
    """Photoshop's captions, paths and settings. A resource has a code, a name, a size and data."""
    kept, start = [], 0
    while resources.startswith(b"8BIM", start) and start + 12 <= len(resources):
        code = int.from_bytes(resources[start + 4 : start + 6])
        data = start + 12 + resources[start + 6] // 2 * 2
        size = int.from_bytes(resources[data - 4 : data])
        resource = resources[start : data + size + size % 2]
        is_known = code == _IPTC or code in _PATHS
        if _is_harmless(resource, is_known) or keeps("Photoshop thumbnail or other resource"):
            kept.append(resource)
        start += len(resource)
    return b"".join(kept)


def _is_harmless(data: bytes, is_known: bool) -> bool:
    return len(data) <= LONGEST_HARMLESS or (is_known and not IMAGE.search(data))
