"""Between a JPEG's application segments and `Metadata`."""

import re
import struct

from tvcli.io import copies, exif
from tvcli.io.exif import maker_notes
from tvcli.io.plugins import Plugin
from tvcli.io.plugins.jpeg import mpf
from tvcli.io.plugins.jpeg.segments import APP0, COMMENT, LONGEST_BODY, Segment
from tvcli.picture.document import Metadata

JFIF = (APP0, b"JFIF\0")
ADOBE = (APP0 + 14, b"Adobe")
_THUMBNAIL = (APP0, b"JFXX\0")
_EXIF = (APP0 + 1, exif.PREFIX)
_XMP = (APP0 + 1, b"http://ns.adobe.com/xap/1.0/\0")
_ICC = (APP0 + 2, b"ICC_PROFILE\0")
_COMMENT = (COMMENT, b"")
_KNOWN = (JFIF, ADOBE, _THUMBNAIL, _EXIF, _XMP, _ICC, _COMMENT, mpf.SIGNATURE)
_PHOTOSHOP = (APP0 + 13, b"Photoshop 3.0\0")


def parse(segments: list[Segment]) -> Metadata:
    def bodies(signature: tuple[int, bytes]) -> list[bytes]:
        return [each.body[len(signature[1]) :] for each in segments if each.has(signature)]

    comment = b"\n".join(body.rstrip(b"\0") for body in bodies(_COMMENT))
    metadata = Metadata(
        # Each part of a profile starts with its own number and the number of parts.
        icc=b"".join(part[2:] for part in sorted(bodies(_ICC))) or None,
        xmp=next(reversed(bodies(_XMP)), None),
        dpi=next((_dpi(body) for body in bodies(JFIF) if len(body) >= 7), None),
        comment=comment or None,
    )
    return exif.attach(metadata, b"".join(bodies(_EXIF)))


def _dpi(jfif: bytes) -> tuple[float, float] | None:
    unit, x, y = struct.unpack_from(">BHH", jfif, 2)
    per_inch = {1: 1.0, 2: 2.54}.get(unit)
    return (per_inch * x, per_inch * y) if per_inch and x and y else None


def other_names(segments: list[Segment]) -> list[str]:
    """What a warning calls the segments that have no field in `Metadata`."""
    others = [each for each in segments if not any(map(each.has, _KNOWN))]
    return ["IPTC data" if s.has(_PHOTOSHOP) else f"APP{s.marker - APP0} segment" for s in others]


def is_for_decoder(segment: Segment) -> bool:
    """JFIF and Adobe segments tell a decoder the colour space. Other metadata does not."""
    is_whole = len(segment.body) >= 12
    return not segment.is_metadata or (is_whole and (segment.has(JFIF) or segment.has(ADOBE)))


def without_copies(segments: list[Segment], metadata: Metadata, source: Plugin) -> list[Segment]:
    """New segments, with only what is known to hold no picture."""
    keeps = source.keeps_copy
    if any(s.has(_THUMBNAIL) or (s.has(JFIF) and any(s.body[12:14])) for s in segments):
        keeps("JFIF thumbnail")
    for name in other_names([each for each in segments if not each.has(_PHOTOSHOP)]):
        keeps(name)
    kept, (marker, prefix) = build(copies.from_metadata(metadata, keeps), source), _PHOTOSHOP
    resources = b"".join(each.body[len(prefix) :] for each in segments if each.has(_PHOTOSHOP))
    resources, room = copies.from_photoshop(resources, keeps), LONGEST_BODY - len(prefix)
    parts = (resources[start : start + room] for start in range(0, len(resources), room))
    return [*kept, *(Segment(marker, prefix + part) for part in parts)]


def with_trailer_moved(
    segments: list[Segment], trailer: bytes, old_start: int, shift: int
) -> list[Segment]:
    """`segments` with a maker note that points to the new place of the previews in `trailer`."""
    previews = [old_start + found.start() for found in re.finditer(b"\xff\xd8\xff", trailer)]
    moved = []
    for segment in segments:
        block = segment.body.removeprefix(exif.PREFIX)
        if previews and segment.has(_EXIF) and (note := maker_notes.find(exif.parse(block))):
            start, dialect = segment.start + len(exif.PREFIX), exif.dialect(block)
            block = maker_notes.with_previews_moved(block, note, dialect, start, previews, shift)
            segment = segment._replace(body=exif.PREFIX + block)
        moved.append(segment)
    return moved


def build(metadata: Metadata, plugin: Plugin) -> list[Segment]:
    """The segments for a picture that came from another format."""
    segments = []
    if metadata.model != "CMYK" or metadata.dpi:
        x, y = (max(min(round(density), 65535), 1) for density in metadata.dpi or (1, 1))
        fields = struct.pack(">3B2H2x", 1, 1, bool(metadata.dpi), x, y)
        segments.append(Segment(APP0, JFIF[1] + fields))
    for name, (marker, prefix), body in (
        ("EXIF data", _EXIF, metadata.exif),
        ("XMP data", _XMP, metadata.xmp),
        ("comment", _COMMENT, metadata.comment),
    ):
        if body and len(prefix + body) > LONGEST_BODY:
            plugin.lose(f"JPEG output does not keep the {name}, which is over 64 kB")
        elif body:
            segments.append(Segment(marker, prefix + body))
    icc, room = metadata.icc or b"", LONGEST_BODY - len(_ICC[1]) - 2
    parts = [icc[start : start + room] for start in range(0, len(icc), room)]
    if len(parts) > 255:
        plugin.lose("JPEG output does not keep the ICC profile, which is over 16 MB")
        return segments
    for number, part in enumerate(parts, 1):
        segments.append(Segment(_ICC[0], _ICC[1] + bytes([number, len(parts)]) + part))
    return segments
