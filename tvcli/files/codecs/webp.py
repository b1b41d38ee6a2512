"""WebP. Its lossy mode always subsamples chroma, so output is lossless unless given a quality."""

import struct
from itertools import starmap

from tvcli.files import exif
from tvcli.files.codecs import Holds, Source, Target, pillow
from tvcli.files.document import Document, Picture

HOLDS = Holds(
    ("uint8",),
    "animation",
    alpha=True,
    grey=False,
    longest_side=16383,
    keeps=("icc", "exif", "xmp", "dpi", "durations"),
    lossy=True,
    encoder_bytes_per_pixel=40,
)

_FLAGS = {b"ANIM": 0x02, b"XMP ": 0x04, b"EXIF": 0x08, b"ALPH": 0x10, b"ICCP": 0x20}
_REPLACE = b"\x02"  # a frame is not blended with the one before


def read(source: Source) -> Document:
    picture, info = pillow.decode(source)
    return Document((picture.with_metadata(plays=info.get("loop", 0)),), source.format)


def write(document: Document, target: Target) -> list[str]:
    """Pillow encodes each frame. Given them all, it would join those that are alike."""
    (picture,) = document.pictures
    metadata = picture.metadata
    count, height, width, _ = picture.pixels.shape
    size = _triple(width - 1) + _triple(height - 1)
    frames = [_encoded(picture, index, target.quality) for index in range(count)]
    if count > 1:
        frames = [
            _chunk(b"ANMF", bytes(6) + size + _triple(round(duration)) + _REPLACE + frame)
            for frame, duration in zip(frames, picture.durations, strict=True)
        ]
    block = metadata.exif
    if metadata.dpi and metadata.dpi != exif.dpi(exif.parse(block)):
        block = exif.amended(block, exif.resolution_tags(metadata.dpi))
    loop = struct.pack("<4xH", min(metadata.plays, 65535)) if count > 1 else None
    before, after = {b"ICCP": metadata.icc, b"ANIM": loop}, {b"EXIF": block, b"XMP ": metadata.xmp}
    flags = sum(_FLAGS[kind] for kind, body in (before | after).items() if body)
    flags |= 0 if picture.layout.alpha is None else _FLAGS[b"ALPH"]
    before = {b"VP8X": struct.pack("<I", flags) + size if flags else None} | before
    chunks = [b"WEBP", *starmap(_chunk, before.items()), *frames, *starmap(_chunk, after.items())]
    target.file.write(_chunk(b"RIFF", b"".join(chunks)))
    return []


def _encoded(picture: Picture, index: int, quality: int | None) -> bytes:
    """The chunks that hold the pixels of one frame."""
    frame = picture.pixels[index]
    lossless = quality is None
    content = pillow.encode(
        frame[..., [0, 0, 0, 1]] if frame.shape[-1] == 2 else frame,
        "webp",
        lossless=lossless,
        quality=25 if lossless else quality,  # without loss, this is only the effort
        method=0 if lossless else 4,
        exact=True,
    )
    return content[30:] if content[12:16] == b"VP8X" else content[12:]


def _chunk(kind: bytes, body: bytes | None) -> bytes:
    return kind + struct.pack("<I", len(body)) + body + bytes(len(body) % 2) if body else b""


def _triple(value: int) -> bytes:
    return min(value, 2**24 - 1).to_bytes(3, "little")
