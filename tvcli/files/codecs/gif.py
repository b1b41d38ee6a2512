"""GIF: a palette of at most 256 colours for each frame, one of which may be transparent."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from tvcli.files.codecs import Holds, Source, Target, pillow
from tvcli.files.document import Document, Metadata

HOLDS = Holds(
    ("uint8",),
    "animation",
    alpha=True,
    grey=False,
    longest_side=65535,
    keeps=("icc", "xmp", "comment", "durations"),
    encoder_bytes_per_pixel=16,
)

_KEEP, _CLEAR = 1, 2  # what becomes of a frame when the next is due
_TICK = 10  # milliseconds
_COMMENT = b"!\xfe"
_LOOP, _ICC, _XMP = (b"!\xff\x0b" + id for id in (b"NETSCAPE2.0", b"ICCRGBG1012", b"XMP DataXMP"))
# XMP is not cut into blocks. Wherever a reader that takes it for blocks lands, this leads it out.
_XMP_END = bytes([1, *range(255, -1, -1), 0])


def read(source: Source) -> Document:
    content = source.file.read()
    picture, info = pillow.decode(source, _joined(content.partition(_ICC)[2]))
    xmp, ended, _ = content.partition(_XMP)[2].partition(_XMP_END)
    # The file counts repeats rather than plays, with 0 for ever, and plays once if it has no count.
    repeats = info.get("loop")
    picture = picture.with_metadata(
        xmp=xmp if ended else None,
        plays=1 if repeats is None else repeats and repeats + 1,
        comment=info.get("comment", b"").decode("utf-8", "surrogateescape") or None,
    )
    return Document((picture,), source.format)


def write(document: Document, target: Target) -> list[str]:
    """Pillow encodes each frame. Given them all, it would join those that are alike."""
    (picture,) = document.pictures
    count, height, width, _ = picture.pixels.shape
    opaque, warnings = picture.layout.alpha is None, []
    target.file.write(struct.pack("<6sHHB2x", b"GIF89a", width, height, 0x70))
    target.file.writelines(_extensions(picture.metadata, animated=count > 1))
    for index, duration in enumerate(picture.durations):
        frame = picture.pixels[index]
        alpha = np.full((height, width), 255, np.uint8) if opaque else frame[..., -1]
        image, exact = _indexed(frame[..., [0, 1, 2] if picture.layout.rgb else [0, 0, 0]], alpha)
        options: dict[Any, Any] = image.info | {"include_color_table": True}
        if count > 1:
            options["duration"] = _TICK * min(round(duration / _TICK), 65535)
            options["disposal"] = _KEEP if opaque else _CLEAR
        target.file.writelines(GifImagePlugin.getdata(image, (0, 0), **options))
        losses = {
            "has no partial transparency, so alpha was rounded": (alpha % 255).any(),
            "holds 256 colours, so the result was reduced": not exact,
            "counts in 10 ms, so frame timing was rounded": count > 1 and duration % _TICK,
        }
        warnings += [f"GIF {loss}; PNG would keep it" for loss, met in losses.items() if met]
    target.file.write(b";")
    return warnings


def _extensions(metadata: Metadata, animated: bool) -> Iterator[bytes]:
    if animated and metadata.plays != 1:
        yield _LOOP + _cut(struct.pack("<BH", 1, min(max(metadata.plays - 1, 0), 65535)))
    if metadata.comment:
        yield _COMMENT + _cut(metadata.comment.encode("utf-8", "surrogateescape"))
    if metadata.icc:
        yield _ICC + _cut(metadata.icc)
    if metadata.xmp:
        yield _XMP + metadata.xmp.replace(b"\0", b"") + _XMP_END


def _cut(data: bytes) -> bytes:
    """`data` as blocks that each start with their length, and then an empty one."""
    blocks = [data[start : start + 255] for start in range(0, len(data), 255)]
    return b"".join(bytes([len(block)]) + block for block in [*blocks, b""])


def _joined(blocks: bytes) -> bytes:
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
