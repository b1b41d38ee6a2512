"""Decode a valid PNG whose side is over the million pixels at which libpng stops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from tvcli.io import packing
from tvcli.io.plugins.png.chunks import ALPHA, COLOUR, HEADER, PALETTE, Chunk


def decode(header: Chunk, chunks: list[Chunk]) -> NDArray[Any]:
    """One image with axes YXS, expanded as libpng expands it."""
    _, _, depth, colour, *_ = HEADER.unpack(header.body)
    values = _samples(header, b"".join(body for kind, body in chunks if kind == b"IDAT"))
    transparent = None if colour & ALPHA else dict(chunks).get(b"tRNS")
    if colour & PALETTE:
        table = np.frombuffer(dict(chunks)[b"PLTE"], np.uint8).reshape(-1, 3)
        if transparent:
            alpha = np.frombuffer(transparent.ljust(len(table), b"\xff"), np.uint8, len(table))
            table = np.column_stack([table, alpha])
        return table.take(values[..., 0], axis=0)
    pixels: NDArray[Any] = values * np.uint8(packing.step(min(depth, 8)))
    if not transparent:
        return pixels
    opaque = (values != np.frombuffer(transparent, ">u2")).any(axis=-1)
    return np.dstack([pixels, opaque * values.dtype.type(np.iinfo(values.dtype).max)])


def _samples(header: Chunk, data: bytes) -> NDArray[Any]:
    """The stored samples. Pillow undoes the compression, the filters and the interlacing."""
    width, height, depth, colour, _, _, interlaced = HEADER.unpack(header.body)
    count = (3 if colour & (COLOUR | PALETTE) == COLOUR else 1) + bool(colour & ALPHA)

    def unpack(mode: str, raw_mode: str) -> NDArray[Any]:
        image = Image.frombytes(mode, (width, height), data, "zip", raw_mode, interlaced)
        return np.atleast_3d(np.asarray(image))

    if depth < 8:
        return unpack("P", f"P;{depth}")
    modes = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
    if depth == 8:
        return unpack(modes[count], modes[count])
    if count <= 2:
        return unpack(modes[2 * count], modes[2 * count]).view(">u2").astype(np.uint16)
    # Pillow keeps one byte of a 16-bit colour: the first as big-endian, the second as little.
    high, low = (unpack(modes[count], f"{modes[count]};16{order}") for order in "BL")
    return np.asarray(high.astype(np.uint16) << 8 | low)
