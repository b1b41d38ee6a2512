"""Decode a PNG. libpng sees only the chunks that make pixels, so it applies no gamma."""

import struct
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.io.failures import DamageError
from tvcli.io.plugins.png.chunks import FRAME, SIGNATURE, Chunk

_CLEAR, _RESTORE = 1, 2  # how a frame's region is disposed of before the next frame


def decode(header: Chunk, chunks: list[Chunk]) -> NDArray[Any]:
    """One image with axes YXS. A palette, a low depth and a transparent colour are expanded."""
    content = b"".join([SIGNATURE, *map(bytes, [header, *chunks, Chunk(b"IEND", b"")])])
    try:
        return np.atleast_3d(imagecodecs.png_decode(content))
    except UnicodeDecodeError:  # imagecodecs garbles some of libpng's complaints.
        raise DamageError("libpng rejects it") from None


def frames(chunks: list[Chunk]) -> Iterator[tuple[bytes, list[Chunk]]]:
    """The control block of each frame of an animation, and its data."""
    starts = [index for index, chunk in enumerate(chunks) if chunk.kind == b"fcTL"]
    for start, stop in zip(starts, [*starts[1:], len(chunks)], strict=False):
        data = [chunk for chunk in chunks[start:stop] if chunk.kind in (b"IDAT", b"fdAT")]
        yield chunks[start].body, data


def animate(
    header: Chunk, shared: list[Chunk], parts: list[tuple[bytes, list[Chunk]]]
) -> NDArray[Any]:
    """Each frame as it is shown, on top of what the frames before it left.

    imagecodecs has a decoder for animations, but it restores and blends frames wrongly.
    """
    shown, canvas = [], None
    for control, chunks in parts:
        _, width, height, left, top, _, _, disposal, blend = FRAME.unpack(control)
        full_width, full_height = struct.unpack_from(">II", header.body)
        if left + width > full_width or top + height > full_height:
            raise DamageError("a frame lies outside the image")
        data = [Chunk(b"IDAT", body[4:] if kind == b"fdAT" else body) for kind, body in chunks]
        frame = decode(Chunk(b"IHDR", control[4:12] + header.body[8:]), shared + data)
        if canvas is None:
            canvas = np.zeros((full_height, full_width, frame.shape[-1]), frame.dtype)
        region = canvas[top : top + height, left : left + width]
        before = region.copy()
        region[...] = _over(frame, before) if blend and frame.shape[-1] in (2, 4) else frame
        shown.append(canvas.copy())
        if disposal in (_CLEAR, _RESTORE):
            region[...] = before if disposal == _RESTORE else 0
    return np.stack(shown)


def _over(front: NDArray[Any], back: NDArray[Any]) -> NDArray[Any]:
    """Alpha compositing of `front` over `back`."""
    white = np.float32(np.iinfo(front.dtype).max)
    front_share = front[..., -1:] / white
    back_share = back[..., -1:] / white * (1 - front_share)
    alpha = front_share + back_share
    colours = front[..., :-1] * front_share + back[..., :-1] * back_share
    return np.concatenate([colours / np.maximum(alpha, 1e-12), alpha * white], axis=-1).round()
