"""JPEG, and MPO, which strings several together."""

import io
import re
import struct
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, JpegImagePlugin

from tvcli.errors import TvcliError
from tvcli.files import axes, exif, ifd
from tvcli.files.codecs import Holds, Source, Target
from tvcli.files.document import Document, Loss, Metadata, Picture, Private
from tvcli.files.ifd import Dialect, Directory, Tag
from tvcli.restore.layout import Layout

HOLDS = Holds(
    ("uint8",),
    models=("CMYK",),
    longest_side=65500,
    keeps=("icc", "exif", "xmp", "dpi", "comment"),
    lossy=True,
)
QUALITY = 95

Image.MAX_IMAGE_PIXELS = None  # `Source.admit` applies the user's limit instead

_SEGMENT_BYTES = 65533
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MPF = b"MPF\0"
# The segments that are written from `Metadata`, or that describe the old encoding.
_REWRITTEN = (b"JFIF\0", b"JFXX\0", exif.PREFIX, _XMP, b"ICC_PROFILE\0", _MPF, b"Adobe")
_MP_ENTRIES = 0xB002
_MP_VIEWS = (0x020001, 0x020002, 0x020003)  # of a panorama, a stereo pair, or several angles
_MP_KINDS = {  # by the names that Pillow gives them
    "Large Thumbnail (VGA Equivalent)": 0x010001,
    "Large Thumbnail (Full HD Equivalent)": 0x010002,
    "Multi-Frame Image (Panorama)": 0x020001,
    "Multi-Frame Image: (Disparity)": 0x020002,
    "Multi-Frame Image: (Multi-Angle)": 0x020003,
    "Baseline MP Primary Image": 0x030000,
}


class _Kept(NamedTuple):
    segments: list[tuple[int, bytes]]
    kind: int
    """What part the image plays in an MPO."""


def read(source: Source) -> Document:
    try:
        # Not `Image.open`, which would import and try other formats.
        image: Any = JpegImagePlugin.jpeg_factory(source.file)
    except SyntaxError as error:
        if "cannot handle" in str(error):
            raise TvcliError(
                "only 8-bit grey, RGB and CMYK JPEG is read; convert it to TIFF"
            ) from None
        raise
    entries = getattr(image, "mpinfo", {}).get(_MP_ENTRIES, [])
    kinds = [_MP_KINDS.get(entry["Attribute"]["MPType"], 0) for entry in entries] or [0]
    headers, size = {}, image.size
    for index, kind in enumerate(kinds):
        image.seek(index)
        # Phones append previews and maps in the way that stereo cameras append their views.
        if index == 0 or kind in _MP_VIEWS or (kind == 0 and image.size == size):
            headers[index] = axes.frames_header(1, image.height, image.width, image.layers, "u1")
    pixels = sum(header.pixel_count for header in headers.values())
    source.declare(list(headers.values()), pixels * (3 if image.mode == "L" else 12))
    # Each block of 64 takes a bit at least, and libjpeg would fill in the rest with grey.
    source.require(pixels // (64 * 8))
    pictures = []
    for index in headers:
        image.seek(index)
        pictures.append(_picture(image, kinds[index]))
    xmp, warnings = pictures[0].metadata.xmp or b"", []
    if len(pictures) < len(kinds) or re.search(rb"hdrgm:|MotionPhoto|MicroVideo", xmp):
        warnings.append(Loss("the preview, map or video that follows the main image is left out"))
    return Document(tuple(pictures), source.format, tuple(warnings))


def _picture(image: Any, kind: int) -> Picture:
    pixels, info = np.asarray(image), image.info
    inch = {1: 1.0, 2: 2.54}.get(info.get("jfif_unit"), 0)
    x, y = (inch * density for density in info.get("jfif_density", (0, 0)))
    segments = [
        (0xE0 + int(marker[3:]), body)
        for marker, body in image.applist
        if marker != "COM" and not body.startswith(_REWRITTEN)
    ]
    names = ["IPTC data" if code == 0xED else f"APP{code - 0xE0} segment" for code, _ in segments]
    comments = [body.rstrip(b"\0") for marker, body in image.applist if marker == "COM"]
    metadata = Metadata(
        icc=info.get("icc_profile"),
        xmp=info.get("xmp"),
        dpi=(x, y) if x and y else None,
        comment=b"\n".join(comments).decode("utf-8", "surrogateescape") or None,
        model="CMYK" if image.mode == "CMYK" else None,
        private=Private("jpeg", _Kept(segments, kind), tuple(dict.fromkeys(names))),
    )
    layout = axes.plain("YXS", 3) if image.mode == "RGB" else Layout("YXS"[: pixels.ndim])
    return Picture(pixels, layout, exif.attach(metadata, info.get("exif")))


def write(document: Document, target: Target) -> list[str]:
    warnings: list[str] = []
    first, *rest = [_encode(picture, target.quality, warnings) for picture in document.pictures]
    if rest:
        kinds = [picture.private("jpeg").kind for picture in document.pictures]
        first = _with_index(first, list(map(len, rest)), kinds)
    target.file.writelines([first, *rest])
    return warnings


def _encode(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    _, height, width, samples = picture.pixels.shape
    mode = {1: "L", 3: "RGB", 4: "CMYK"}[samples]
    image = Image.frombytes(mode, (width, height), np.ascontiguousarray(picture.pixels[0]).data)
    encoded = io.BytesIO()  # given a descriptor, Pillow would not report why a write failed
    options = _options(picture, warnings)
    image.save(encoded, "JPEG", quality=quality or QUALITY, subsampling="4:4:4", **options)
    return encoded.getvalue()


def _with_index(first: bytes, sizes: list[int], kinds: list[int]) -> bytes:
    """The first image of an MPO, with the segment that says where the others are.

    Pillow's own MPO writer drops XMP, and forgets that the images are stereo views.
    """

    def index(entries: bytes) -> bytes:
        tags: Directory = {
            0xB000: Tag.of(ifd.UNDEFINED, b"0100"),
            0xB001: Tag.of(ifd.LONG, len(kinds)),
            _MP_ENTRIES: Tag.of(ifd.UNDEFINED, entries),
        }
        return _segment(0xE2, _MPF + exif.build(tags, Dialect("<")))

    position = 2
    while first[position + 1] in (0xE0, 0xE1):  # JFIF and EXIF stay in front
        position += 2 + int.from_bytes(first[position + 2 : position + 4])
    sizes = [len(first) + len(index(bytes(16 * len(kinds)))), *sizes]
    origin = position + 4 + len(_MPF)
    starts = [0, *(end - origin for end in accumulate(sizes[:-1]))]
    entries = [struct.pack("<III4x", *entry) for entry in zip(kinds, sizes, starts, strict=True)]
    return first[:position] + index(b"".join(entries)) + first[position:]


def _segment(code: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, code, len(body) + 2) + body


def _options(picture: Picture, warnings: list[str]) -> dict[str, Any]:
    metadata = picture.metadata

    def fitting(name: str, body: bytes | None, prefix: bytes = b"") -> bytes:
        if body and len(prefix + body) > _SEGMENT_BYTES:
            warnings.append(Loss(f"JPEG output does not keep the {name}, which is over 64 kB"))
            return b""
        return prefix + body if body else b""

    kept = picture.private("jpeg") or _Kept([], 0)
    segments = [(0xE1, fitting("XMP data", metadata.xmp, _XMP)), *kept.segments]
    comment = (metadata.comment or "").encode("utf-8", "surrogateescape")
    return {
        "icc_profile": metadata.icc,
        "exif": fitting("EXIF data", metadata.exif, exif.PREFIX),
        "comment": fitting("comment", comment),
        "dpi": [min(round(density), 65535) for density in metadata.dpi or (0, 0)],
        "extra": b"".join(_segment(code, body) for code, body in segments if body),
    }
