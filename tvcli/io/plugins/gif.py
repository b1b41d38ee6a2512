"""GIF: a palette of at most 256 colours for each frame, one of which may be transparent."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, pillow
from tvcli.picture.document import Document, Metadata, Private

_KEEP, _CLEAR = 1, 2  # how a frame is disposed of before the next one
_TICK = 10  # milliseconds
_CONTROL, _COMMENT, _TEXT = b"!\xf9", b"!\xfe", b"!\x01"
_LOOP, _ICC, _XMP = (b"!\xff\x0b" + id for id in (b"NETSCAPE2.0", b"ICCRGBG1012", b"XMP DataXMP"))
# XMP is stored whole. These bytes follow it, and lead a reader of sub-blocks to the block's end.
_XMP_END = bytes([1, *range(255, -1, -1), 0])


class GifPlugin(pillow.PillowPlugin):
    holds = Holds(
        ("uint8",),
        "animation",
        alpha=True,
        grey=False,
        longest_side=65535,
        keeps=("icc", "xmp", "comment", "durations", "time_step"),
        encoder_bytes_per_pixel=16,
    )

    def read_header(self) -> Header:
        self._extensions, corners, self._end = _blocks(self.content)
        # A frame may reach beyond the stated screen, which Pillow then enlarges.
        width, height = np.max([struct.unpack_from("<HH", self.content, 6), *corners], 0).tolist()
        return self.describe_frames(len(corners), height, width)

    def read(self) -> Document:
        def bodies(start: bytes) -> list[bytes]:
            return [each[len(start) :] for each in self._extensions if each.startswith(start)]

        (height, width, _), content = self.header.shape[-3:], self.content
        screen = content[:6] + struct.pack("<HH", min(width, 65535), min(height, 65535))
        picture, info = self.frames(screen + content[10:], next(map(_join, bodies(_ICC)), None))
        if self._end >= len(content):
            self.lose("the file has no end mark, so it may be cut short")
        if bodies(_TEXT):
            self.lose("the text that the file draws over its frames is left out")
        self.lose_trailer(self._end + 1)
        known = (_CONTROL, _COMMENT, _TEXT, _LOOP, _ICC, _XMP)
        unknown = [each for each in self._extensions if not each.startswith(known)]
        unknown = [each for each in unknown if self.keeps_copy("application data")]
        present = {"application data": unknown, "pixel aspect ratio": content[12] not in (0, 49)}
        # The file counts repeats, with 0 for ever, and it plays once if it has no count.
        repeats, comment = info.get("loop"), b"\n".join(map(_join, bodies(_COMMENT)))
        picture = picture.with_metadata(
            xmp=next((body.removesuffix(_XMP_END) for body in bodies(_XMP)), None),
            plays=1 if repeats is None else repeats and repeats + 1,
            comment=comment or None,
            private=Private.of("gif", (unknown, content[12]), present),
        )
        return self.document(picture)

    def write(self, document: Document) -> None:
        """Pillow encodes one frame at a time, because it would merge equal frames."""
        (picture,) = document.pictures
        count, height, width, _ = picture.pixels.shape
        opaque, changes = picture.layout.alpha is None, []
        unknown, aspect = picture.private("gif") or ((), 0)
        self.file.write(struct.pack("<6sHHBxB", b"GIF89a", width, height, 0x70, aspect))
        self.file.writelines([*_extensions(picture.metadata, animated=count > 1), *unknown])
        for index, duration in enumerate(picture.durations):
            frame = picture.pixels[index]
            alpha = np.full((height, width), 255, np.uint8) if opaque else frame[..., -1]
            image, exact = _indexed(frame[..., [0, 1, 2] if picture.layout.rgb else [0] * 3], alpha)
            options: dict[Any, Any] = image.info | {"include_color_table": True}
            if count > 1:
                options["duration"] = _TICK * min(round(duration / _TICK), 65535)
                options["disposal"] = _KEEP if opaque else _CLEAR
            self.file.writelines(GifImagePlugin.getdata(image, (0, 0), **options))
            if (alpha % 255).any():
                changes.append("has no partial transparency, so alpha was rounded")
            if not exact:
                changes.append("holds 256 colours, so the result was reduced")
            if count > 1 and duration % _TICK:
                changes.append("counts in 10 ms, so frame timing was rounded")
        self.file.write(b";")
        self.warnings += [f"GIF {change}; PNG would keep it" for change in changes]


def _blocks(content: bytes) -> tuple[list[bytes], list[tuple[int, int]], int]:
    """A file's extensions, the right and bottom edge of each frame, and where its end mark is."""

    def palette_bytes(flags: int) -> int:
        return 6 << (flags & 7) if flags & 0x80 else 0

    def end_of_data(position: int) -> int:
        while position < len(content) and content[position]:
            position += 1 + content[position]
        if position >= len(content):
            raise DamageError("it ends inside a block")
        return position + 1

    extensions, corners = [], []
    position = 13 + palette_bytes(*struct.unpack_from("10xB2x", content))
    while (kind := content[position : position + 1]) not in (b"", b";"):
        if kind == b"!":
            extensions.append(content[position : end_of_data(position + 2)])
            position += len(extensions[-1])
        elif kind == b",":
            left, top, width, height, flags = struct.unpack_from("<4HB", content, position + 1)
            corners.append((left + width, top + height))
            position = end_of_data(position + 11 + palette_bytes(flags))
        else:
            position += 1  # Readers skip stray bytes between blocks.
    return extensions, corners, position


def _extensions(metadata: Metadata, animated: bool) -> Iterator[bytes]:
    if animated and metadata.plays != 1:
        yield _LOOP + _split(struct.pack("<BH", 1, min(max(metadata.plays - 1, 0), 65535)))
    if metadata.comment:
        yield _COMMENT + _split(metadata.comment)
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
