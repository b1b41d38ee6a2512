"""WebP. Its lossy mode always subsamples chroma, so output is lossless unless given a quality."""

import io
import struct
from itertools import starmap
from typing import NamedTuple

from PIL import WebPImagePlugin

from tvcli.io import exif
from tvcli.io.plugins import Holds, InputFile, OutputFile, pillow, trailers
from tvcli.picture.document import Document, Picture, Private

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
_KNOWN = {*_FLAGS, b"VP8X", b"VP8 ", b"VP8L", b"ANMF"}
_REPLACE = b"\x02"  # a frame is not blended with the one before


class _OriginalWebp(NamedTuple):
    """What a WebP file held that has no field in `Metadata`."""

    chunks: tuple[tuple[bytes, bytes], ...] = ()
    background: bytes = bytes(4)
    trailer: bytes = b""


def read(source: InputFile) -> Document:
    content = source.file.read()
    end = 8 + int.from_bytes(content[4:8], "little")
    source.require(end)
    chunks, start = [], 12
    while start + 8 <= end:
        kind, size = struct.unpack_from("<4sI", content, start)
        chunks.append((kind, memoryview(content)[start + 8 : start + 8 + size]))
        start += 8 + size + size % 2
    frames = max(sum(kind == b"ANMF" for kind, _ in chunks), 1)
    pillow.declare(source, frames, *_canvas(*chunks[0]))
    picture, info = pillow.decode(WebPImagePlugin.WebPImageFile(io.BytesIO(content)), frames)
    unknown = tuple((kind, bytes(body)) for kind, body in chunks if kind not in _KNOWN)
    original = _OriginalWebp(unknown, bytes(dict(chunks).get(b"ANIM", bytes(4))[:4]), content[end:])
    names = dict.fromkeys(f"{kind.decode('latin-1').strip()!a} chunk" for kind, _ in unknown)
    private = Private("webp", original, (*names, *trailers.names(original.trailer)))
    picture = picture.with_metadata(plays=info.get("loop", 0), private=private)
    return Document((picture,), source.format)


def _canvas(kind: bytes, body: memoryview) -> tuple[int, int]:
    """The height and width that the first chunk of a file states."""
    if kind == b"VP8X":
        height, width = divmod(int.from_bytes(body[4:10], "little"), 1 << 24)
        return height + 1, width + 1
    if kind == b"VP8L":
        height, width = divmod(int.from_bytes(body[1:5], "little") % (1 << 28), 1 << 14)
        return height + 1, width + 1
    width, height = struct.unpack_from("<HH", body, 6)
    return height % (1 << 14), width % (1 << 14)


def write(document: Document, target: OutputFile) -> list[str]:
    """Pillow encodes one frame at a time, because it would merge equal frames of an animation."""
    (picture,) = document.pictures
    metadata, original = picture.metadata, picture.private("webp") or _OriginalWebp()
    count, height, width, _ = picture.pixels.shape
    size = _uint24(width - 1) + _uint24(height - 1)
    frames = [_encoded(picture, index, target.quality) for index in range(count)]
    if count > 1:
        frames = [
            _chunk(b"ANMF", bytes(6) + size + _uint24(round(duration)) + _REPLACE + frame)
            for frame, duration in zip(frames, picture.durations, strict=True)
        ]
    block = metadata.exif
    if metadata.dpi and metadata.dpi != exif.dpi(exif.parse(block)):
        block = exif.amended(block, exif.resolution_tags(metadata.dpi))
    before, after = {b"ICCP": metadata.icc}, {b"EXIF": block, b"XMP ": metadata.xmp}
    if count > 1:
        before[b"ANIM"] = struct.pack("<4sH", original.background, min(metadata.plays, 65535))
    flags = sum(_FLAGS[kind] for kind, body in (before | after).items() if body)
    if picture.layout.alpha is not None:
        flags |= _FLAGS[b"ALPH"]
    chunks = [b"WEBP"]
    if flags or original.chunks:  # The extended format announces its features in a first chunk.
        chunks.append(_chunk(b"VP8X", struct.pack("<I", flags) + size))
    chunks += [*starmap(_chunk, before.items()), *frames, *starmap(_chunk, after.items())]
    chunks += starmap(_chunk, original.chunks)
    target.file.writelines([_chunk(b"RIFF", b"".join(chunks)), original.trailer])
    return []


def _encoded(picture: Picture, index: int, quality: int | None) -> bytes:
    """The chunks that hold the pixels of one frame."""
    frame = picture.pixels[index]
    lossless = quality is None
    content = pillow.encode(
        frame[..., [0, 0, 0, 1]] if frame.shape[-1] == 2 else frame,
        "webp",
        lossless=lossless,
        quality=25 if lossless else quality,  # in lossless mode, this sets the effort
        method=0 if lossless else 4,
        exact=True,
    )
    return content[30:] if content[12:16] == b"VP8X" else content[12:]


def _chunk(kind: bytes, body: bytes | None) -> bytes:
    return kind + struct.pack("<I", len(body)) + body + bytes(len(body) % 2) if body else b""


def _uint24(value: int) -> bytes:
    return min(value, 2**24 - 1).to_bytes(3, "little")
