"""PNG and animated PNG, with all 16 bits and every chunk that stays true of the result.

libpng does the pixels, since Pillow cuts 16-bit colours to 8 bits and drops transparent colours.
"""

import struct
from dataclasses import replace
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io import packing
from tvcli.io.exif.ifd import ratio
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.io.plugins.png import ancillary, decoding
from tvcli.io.plugins.png.chunks import (
    ALPHA,
    COLOUR,
    FRAME,
    HEADER,
    PALETTE,
    SIGNATURE,
    Chunk,
    split,
)
from tvcli.io.plugins.png.translation import translate
from tvcli.picture import axes
from tvcli.picture.document import Document


class PngPlugin(Plugin):
    holds = Holds(
        ("uint8", "uint16"),
        "animation",
        alpha=True,
        longest_side=1_000_000,  # libpng stops there.
        keeps=("icc", "exif", "xmp", "dpi", "comment", "durations", "time_step"),
        encoder_copies=4,
    )

    def read_header(self) -> Header:
        content = self.content
        if content[12:16] == b"CgBI":
            raise TvcliError("this is Apple's own variant of PNG; convert it with pngdefry")
        width, height, depth, colour, *_ = HEADER.unpack_from(content, 16)
        if max(width, height) > self.holds.longest_side:
            raise TvcliError("a PNG with over a million pixels a side is not read; save it as TIFF")
        frames, alpha, start = 1, bool(colour & ALPHA), len(SIGNATURE)
        while start + 12 <= len(content) and content[start + 4 : start + 8] != b"IDAT":
            length, kind, first_word = struct.unpack_from(">I4sI", content, start)
            frames = max(first_word, 1) if kind == b"acTL" else frames
            alpha |= kind == b"tRNS"
            start += 12 + length
        samples = (3 if colour & COLOUR else 1) + alpha
        header = axes.frames_header(frames, height, width, samples, "u2" if depth == 16 else "u1")
        canvases = 8 * header.nbytes // frames if frames > 1 else 0
        return self.describe([header], header.nbytes + canvases + 3 * len(content))

    def read(self) -> Document:
        _, _, depth, colour, *_ = HEADER.unpack_from(self.content, 16)
        chunks = self._intact_chunks()
        metadata, original = ancillary.parse(chunks, depth, colour, self)
        if self.options.drop_copies:
            original = ancillary.without_copies(original, self.keeps_copy)
        shared = [chunk for chunk in chunks if chunk.kind in (b"PLTE", b"tRNS")]
        control = dict(chunks).get(b"acTL")
        frames = list(decoding.frames(chunks)) if control else []
        if control and len(frames) != int.from_bytes(control[:4]):
            raise DamageError("frames are missing")
        if control and frames:
            is_apart = not any(chunk.kind == b"IDAT" for chunk in frames[0][1])
            if is_apart and self.keeps_copy("still image"):
                self.lose("the still image for viewers that do not animate is left out")
            pixels = decoding.animate(chunks[0], shared, frames)
            delays = [FRAME.unpack(frame)[5:7] for frame, _ in frames]
            durations = tuple(1000 * ticks / (rate or 100) for ticks, rate in delays)
            metadata = replace(metadata, durations=durations, plays=int.from_bytes(control[4:8]))
        else:
            pixels = decoding.decode(chunks[0], shared + [c for c in chunks if c.kind == b"IDAT"])
        palette = dict(shared).get(b"PLTE", b"")
        if colour & PALETTE and not metadata.icc and palette[::3] == palette[1::3] == palette[2::3]:
            pixels = pixels[..., ::3]  # This keeps red, and alpha if there is any.
        bits = depth if depth < 8 and pixels.shape[-1] == 1 else None
        private = original.private()._replace(translate=translate)
        metadata = replace(metadata, bits=bits, private=private)
        return self.document(axes.frames_picture(pixels, metadata))

    def write(self, document: Document) -> None:
        def put(kind: bytes, body: bytes) -> None:
            self.file.write(bytes(Chunk(kind, body)))

        (picture,) = document.pictures
        depth = packing.low_depth(picture) or 8 * picture.pixels.dtype.itemsize
        frames, height, width, samples = picture.pixels.shape
        colour = (COLOUR if samples > 2 else 0) | (ALPHA if samples in (2, 4) else 0)
        self.file.write(SIGNATURE)
        put(b"IHDR", HEADER.pack(width, height, depth, colour, 0, 0, 0))
        for chunk in ancillary.build(picture, depth, self):
            put(*chunk)
        if animated := frames > 1 or picture.metadata.durations:
            put(b"acTL", struct.pack(">II", frames, picture.metadata.plays))
        sequence = iter(range(2**31))
        for frame, duration in enumerate(picture.durations):
            if animated:
                delay = ratio(duration / 1000, 2**16 - 1)
                put(b"fcTL", FRAME.pack(next(sequence), width, height, 0, 0, *delay, 0, 0))
            for data in _compressed(picture.pixels[frame], depth):
                put(*(b"fdAT", next(sequence).to_bytes(4) + data) if frame else (b"IDAT", data))
        put(b"IEND", b"")

    def _intact_chunks(self) -> list[Chunk]:
        """The chunks whose checksums are right. One that the pixels depend on must be."""
        found, end = split(self.content)
        for name in (chunk.name for chunk, intact in found if not intact):
            if name[0].isupper() or name in ("tRNS", "acTL", "fcTL", "fdAT"):
                raise DamageError(f"the {name} chunk fails its checksum")
            self.lose(f"the {name} chunk is damaged, and is left out")
        if not found or found[0][0].kind != b"IHDR":
            raise DamageError("it has no header")
        self.lose_trailer(end)
        return [chunk for chunk, intact in found if intact]


def _compressed(frame: NDArray[Any], depth: int) -> list[bytes]:
    """The data of a frame, with the quickest settings. Packed rows filter just as bytes do."""
    if depth < 8:
        frame = packing.pack(frame[..., 0] // packing.step(depth), depth)
    content = imagecodecs.png_encode(
        np.ascontiguousarray(frame[..., 0] if frame.shape[2:] == (1,) else frame),
        level=1,
        strategy=imagecodecs.PNG.STRATEGY.RLE,
        filter=imagecodecs.PNG.FILTER.UP,
    )
    return [chunk.body for chunk, _ in split(bytes(content))[0] if chunk.kind == b"IDAT"]
