"""GIF: a palette of at most 256 colours for each frame, one of which may be transparent."""

import io
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from tvcli.io.plugins import Holds, InputFile, OutputFile, pillow, trailers
from tvcli.picture.document import Document, Loss, Metadata, Private

HOLDS = Holds(
    ("uint8",),
    "animation",
    alpha=True,
    grey=False,
    longest_side=65535,
    keeps=("icc", "xmp", "comment", "durations"),
    encoder_bytes_per_pixel=16,
)

_KEEP, _CLEAR = 1, 2  # how a frame is disposed of before the next one
_TICK = 10  # milliseconds
_CONTROL, _COMMENT, _TEXT = b"!\xf9", b"!\xfe", b"!\x01"
_LOOP, _ICC, _XMP = (b"!\xff\x0b" + id for id in (b"NETSCAPE2.0", b"ICCRGBG1012", b"XMP DataXMP"))
# XMP is stored whole. These bytes follow it, and lead a reader of sub-blocks to the block's end.
_XMP_END = bytes([1, *range(255, -1, -1), 0])


class _OriginalGif(NamedTuple):
    """What a GIF file held that has no field in `Metadata`."""

    extensions: tuple[bytes, ...] = ()
    aspect: int = 0
    """The code for the shape of a pixel."""
    trailer: bytes = b""


def read(source: InputFile) -> Document:
    content = source.file.read()
    width, height, aspect = struct.unpack_from("<HH2xB", content, 6)
    extensions, corners, trailer = _blocks(content)
    # A frame may reach beyond the stated screen, which Pillow then enlarges.
    for bottom, right in corners:
        height, width = max(height, bottom), max(width, right)
    pillow.declare(source, len(corners), height, width)

    def bodies(start: bytes) -> list[bytes]:
        return [each[len(start) :] for each in extensions if each.startswith(start)]

    screen = content[:6] + struct.pack("<HH", width, height)
    image = GifImagePlugin.GifImageFile(io.BytesIO(screen + content[10:]))
    picture, info = pillow.decode(image, len(corners), next(map(_join, bodies(_ICC)), None))
    known = (_CONTROL, _COMMENT, _TEXT, _LOOP, _ICC, _XMP)
    unknown = tuple(each for each in extensions if not each.startswith(known))
    names = ["application data"] * bool(unknown) + ["pixel aspect ratio"] * (aspect not in (0, 49))
    comment = b"\n".join(map(_join, bodies(_COMMENT)))
    # The file counts repeats rather than plays, with 0 for ever, and plays once if it has no count.
    repeats = info.get("loop")
    picture = picture.with_metadata(
        xmp=next((body.removesuffix(_XMP_END) for body in bodies(_XMP)), None),
        plays=1 if repeats is None else repeats and repeats + 1,
        comment=comment.decode("utf-8", "surrogateescape") or None,
        private=Private(
            "gif", _OriginalGif(unknown, aspect, trailer), (*names, *trailers.names(trailer))
        ),
    )
    warnings = (Loss("the text that the file draws over its frames is left out"),)
    return Document((picture,), source.format, warnings if bodies(_TEXT) else ())


def _blocks(content: bytes) -> tuple[list[bytes], list[tuple[int, int]], bytes]:
    """A file's extensions, the bottom and right edge of each frame, and what follows the file."""

    def palette_bytes(flags: int) -> int:
        return 6 << (flags & 7) if flags & 0x80 else 0

    def end_of_data(position: int) -> int:
        while position < len(content) and content[position]:
            position += 1 + content[position]
        return position + 1

    extensions, corners, position = [], [], 13 + palette_bytes(content[10])
    while (kind := content[position : position + 1]) not in (b"", b";"):
        if kind == b"!":
            extensions.append(content[position : end_of_data(position + 2)])
            position += len(extensions[-1])
        elif kind == b",":
            left, top, width, height, flags = struct.unpack_from("<4HB", content, position + 1)
            corners.append((top + height, left + width))
            position = end_of_data(position + 11 + palette_bytes(flags))
        else:
            position += 1  # readers skip stray bytes between blocks
    return extensions, corners, content[position + 1 :]


def write(document: Document, target: OutputFile) -> list[str]:
    """Pillow encodes one frame at a time, because it would merge equal frames of an animation."""
    (picture,) = document.pictures
    count, height, width, _ = picture.pixels.shape
    opaque, changes = picture.layout.alpha is None, []
    original = picture.private("gif") or _OriginalGif()
    target.file.write(struct.pack("<6sHHBxB", b"GIF89a", width, height, 0x70, original.aspect))
    target.file.writelines(_extensions(picture.metadata, animated=count > 1))
    target.file.writelines(original.extensions)
    for index, duration in enumerate(picture.durations):
        frame = picture.pixels[index]
        alpha = np.full((height, width), 255, np.uint8) if opaque else frame[..., -1]
        image, exact = _indexed(frame[..., [0, 1, 2] if picture.layout.rgb else [0, 0, 0]], alpha)
        options: dict[Any, Any] = image.info | {"include_color_table": True}
        if count > 1:
            options["duration"] = _TICK * min(round(duration / _TICK), 65535)
            options["disposal"] = _KEEP if opaque else _CLEAR
        target.file.writelines(GifImagePlugin.getdata(image, (0, 0), **options))
        if (alpha % 255).any():
            changes.append("has no partial transparency, so alpha was rounded")
        if not exact:
            changes.append("holds 256 colours, so the result was reduced")
        if count > 1 and duration % _TICK:
            changes.append("counts in 10 ms, so frame timing was rounded")
    target.file.write(b";" + original.trailer)
    return [f"GIF {change}; PNG would keep it" for change in changes]


def _extensions(metadata: Metadata, animated: bool) -> Iterator[bytes]:
    if animated and metadata.plays != 1:
        yield _LOOP + _split(struct.pack("<BH", 1, min(max(metadata.plays - 1, 0), 65535)))
    if metadata.comment:
        yield _COMMENT + _split(metadata.comment.encode("utf-8", "surrogateescape"))
    if metadata.icc:
        yield _ICC + _split(metadata.icc)
    if metadata.xmp:
        yield _XMP + metadata.xmp.replace(b"\0", b"") + _XMP_END


def _split(data: bytes) -> bytes:
    """`data` as sub-blocks that each start with their length, and then an empty one."""
    blocks = [data[start : start + 255] for start in range(0, len(data), 255)]
    return b"".join(bytes([len(block)]) + block for block in [*blocks, b""])


def _join(blocks: bytes) -> bytes:
    """The inverse of `_split`."""
    data, start = bytearray(), 0
    while start < len(blocks) and (size := blocks[start]):
        data += blocks[start + 1 : start + 1 + size]
        start += 1 + size
    return bytes(data)


def _indexed(rgb: NDArray[np.uint8], alpha: NDArray[np.uint8]) -> tuple[Image.Image, bool]:
    """A frame with a palette, and whether that holds every colour exactly."""
    hidden = alpha < 128
    room = 255 if hidden.any() else 256
    shown = rgb[~hidden]
    codes, inverse = np.unique(shown @ np.array([1 << 16, 1 << 8, 1]), return_inverse=True)
    indices = np.full(hidden.shape, 255, np.uint8)
    if exact := len(codes) <= room:
        palette = codes.astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
        indices[~hidden] = inverse
    else:
        reduced = Image.fromarray(shown[None]).quantize(room, Image.Quantize.MEDIANCUT)
        palette = bytes(reduced.getpalette() or ())
        indices[~hidden] = np.asarray(reduced)[0]
    image = Image.fromarray(indices)
    image.putpalette(palette.ljust(768, b"\0"))
    if hidden.any():
        image.info["transparency"] = 255
    return image, exact
