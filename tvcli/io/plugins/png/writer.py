"""Write a PNG with one cheap filter and the fastest deflate, to keep writing quick."""

import struct
import zlib
from collections.abc import Iterator

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.io import packing
from tvcli.io.ifd import ratio
from tvcli.io.plugins import OutputFile
from tvcli.io.plugins.png import ancillary
from tvcli.io.plugins.png.chunks import ALPHA, COLOUR, FRAME, HEADER, SIGNATURE, Chunk
from tvcli.picture.document import Document
from tvcli.picture.layout import Pixels

LEVEL = 1
BAND_BYTES = 1 << 22
_UP = 2  # the filter that subtracts the row above


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    depth = packing.low_depth(picture) or 8 * picture.pixels.dtype.itemsize
    frames, height, width, samples = picture.pixels.shape
    colour = (COLOUR if samples > 2 else 0) | (ALPHA if samples in (2, 4) else 0)
    animated = frames > 1 or picture.metadata.durations

    def put(kind: bytes, body: bytes) -> None:
        target.file.write(bytes(Chunk(kind, body)))

    target.file.write(SIGNATURE)
    put(b"IHDR", HEADER.pack(width, height, depth, colour, 0, 0, 0))
    warnings: list[str] = []
    for chunk in ancillary.build(picture, depth, warnings):
        put(*chunk)
    if animated:
        put(b"acTL", struct.pack(">II", frames, picture.metadata.plays))
    sequence = iter(range(2**31))
    for frame, duration in enumerate(picture.durations):
        if animated:
            delay = ratio(duration / 1000, 2**16 - 1)
            put(b"fcTL", FRAME.pack(next(sequence), width, height, 0, 0, *delay, 0, 0))
        for data in filter(None, _deflated(picture.pixels, frame, depth)):
            if frame:
                put(b"fdAT", next(sequence).to_bytes(4) + data)
            else:
                put(b"IDAT", data)
    put(b"IEND", b"")
    if original := picture.private("png"):
        target.file.write(original.trailer)
    return warnings


def _deflated(pixels: Pixels, frame: int, depth: int) -> Iterator[bytes]:
    _, height, width, samples = pixels.shape
    rows = max(1, BAND_BYTES // (width * samples * pixels.dtype.itemsize))
    if height <= rows:
        # libdeflate is faster than zlib, but it needs all its input at once.
        yield bytes(imagecodecs.deflate_encode(_filtered(pixels, frame, 0, rows, depth), LEVEL))
        return
    deflater = zlib.compressobj(LEVEL, strategy=zlib.Z_RLE)
    for top in range(0, height, rows):
        yield deflater.compress(_filtered(pixels, frame, top, top + rows, depth))
    yield deflater.flush()


def _filtered(pixels: Pixels, frame: int, top: int, bottom: int, depth: int) -> bytes:
    """Scanlines. Each is a filter code, and then its difference from the line above."""
    band = pixels[frame, max(top - 1, 0) : bottom]
    band = band.reshape(len(band), -1)
    lines: NDArray[np.uint8]
    if depth < 8:
        lines = packing.pack(band // packing.step(depth), depth)
    else:
        lines = np.ascontiguousarray(band, band.dtype.newbyteorder(">")).view(np.uint8)
    filtered = np.empty((len(lines), 1 + lines.shape[1]), np.uint8)
    filtered[:, 0] = _UP
    filtered[0, 1:] = lines[0]
    np.subtract(lines[1:], lines[:-1], out=filtered[1:, 1:])
    return filtered[1 if top else 0 :].tobytes()
