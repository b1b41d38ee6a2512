"""WebP. Its lossy mode always subsamples chroma, so output is lossless unless given a quality."""

import struct
from dataclasses import replace
from itertools import starmap

import PIL.WebPImagePlugin  # noqa: F401, this spares Pillow from loading all its formats

from tvcli.io import exif
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, pillow
from tvcli.picture.document import Document, Picture, Private

_FLAGS = {b"ANIM": 0x02, b"XMP ": 0x04, b"EXIF": 0x08, b"ALPH": 0x10, b"ICCP": 0x20}
_KNOWN = {*_FLAGS, b"VP8X", b"VP8 ", b"VP8L", b"ANMF"}
_REPLACE = b"\x02"  # a frame is not blended with the one before


class WebpPlugin(pillow.PillowPlugin):
    holds = Holds(
        ("uint8",),
        "animation",
        alpha=True,
        grey=False,
        longest_side=16383,
        keeps=("icc", "exif", "xmp", "dpi", "durations", "time_step"),
        lossy=True,
        encoder_bytes_per_pixel=40,
    )

    def read_header(self) -> Header:
        self._end = 8 + int.from_bytes(self.content[4:8], "little")
        self.require(self._end)
        self._chunks, start = list[tuple[bytes, memoryview]](), 12
        while start + 8 <= self._end:
            kind, size = struct.unpack_from("<4sI", self.content, start)
            self._chunks.append((kind, memoryview(self.content)[start + 8 :][:size]))
            start += 8 + size + size % 2
        if not self._chunks:
            raise DamageError("it has no chunks")
        frames = max(sum(kind == b"ANMF" for kind, _ in self._chunks), 1)
        return self.describe_frames(frames, *_canvas(*self._chunks[0]))

    def read(self) -> Document:
        chunks = [(kind, bytes(body)) for kind, body in self._chunks]
        # imageio would parse the EXIF data, and give up the picture if that is damaged.
        others = (_chunk(kind, body) for kind, body in chunks if kind != b"EXIF")
        picture, info = self.frames(_chunk(b"RIFF", b"".join([b"WEBP", *others])))
        self.lose_trailer(self._end)
        names = {kind: f"{kind.decode('latin-1').strip()!a} chunk" for kind, _ in chunks}
        unknown = [(k, body) for k, body in chunks if k not in _KNOWN and self.keeps_copy(names[k])]
        background = dict(chunks).get(b"ANIM", bytes(4))[:4]
        private = Private("webp", (unknown, background), tuple(names[k] for k in dict(unknown)))
        metadata = replace(picture.metadata, plays=info.get("loop", 0), private=private)
        metadata = exif.attach(metadata, dict(chunks).get(b"EXIF"))
        return self.document(replace(picture, metadata=metadata))

    def write(self, document: Document) -> None:
        """Pillow encodes one frame at a time, because it would merge equal frames."""
        (picture,) = document.pictures
        metadata, (unknown, background) = picture.metadata, picture.private("webp") or ((), b"")
        count, height, width, _ = picture.pixels.shape
        size, block = _uint24(width - 1) + _uint24(height - 1), metadata.exif
        if metadata.dpi and metadata.dpi != exif.dpi(exif.parse(block)):
            block = exif.amended(block, exif.resolution_tags(metadata.dpi))
        before, after = {b"ICCP": metadata.icc}, {b"EXIF": block, b"XMP ": metadata.xmp}
        frames = [_encoded(picture, index, self.quality) for index in range(count)]
        if count > 1:
            before[b"ANIM"] = struct.pack("<4sH", background, min(metadata.plays, 65535))
            frames = [
                _chunk(b"ANMF", bytes(6) + size + _uint24(round(duration)) + _REPLACE + frame)
                for frame, duration in zip(frames, picture.durations, strict=True)
            ]
        flags = sum(_FLAGS[kind] for kind, body in (before | after).items() if body)
        if picture.layout.alpha is not None:
            flags |= _FLAGS[b"ALPH"]
        chunks = [b"WEBP"]
        if flags or unknown:  # The extended format announces its features in a first chunk.
            chunks.append(_chunk(b"VP8X", struct.pack("<I", flags) + size))
        chunks += [*starmap(_chunk, before.items()), *frames]
        chunks += starmap(_chunk, [*after.items(), *unknown])
        self.file.write(_chunk(b"RIFF", b"".join(chunks)))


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
