"""Read a PNG. libpng sees only the chunks that make pixels, so it applies no gamma or profile."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from tvcli.io.plugins import InputFile
from tvcli.io.plugins.png import ancillary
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
from tvcli.picture import axes
from tvcli.picture.document import Document, Loss, Picture

_CLEAR, _RESTORE = 1, 2  # how a frame's region is disposed of before the next frame
_LIBPNG_LONGEST_SIDE = 1_000_000


def read(source: InputFile) -> Document:
    depth, colour = _declare(source)
    source.file.seek(0)
    found, trailer = split(source.file.read())
    chunks, warnings = _intact(found)
    metadata, damaged = ancillary.parse(chunks, depth, colour, trailer)
    shared = [chunk for chunk in chunks if chunk.kind in (b"PLTE", b"tRNS")]
    control = dict(chunks).get(b"acTL")
    frames = list(_frames(chunks)) if control else []
    if control and len(frames) != int.from_bytes(control[:4]):
        raise ValueError("frames are missing")
    if frames and not any(chunk.kind == b"IDAT" for chunk in frames[0][1]):
        warnings.append(Loss("the still image for viewers that do not animate is left out"))
    if control and frames:
        pixels = _animate(chunks[0], shared, frames)
        delays = [FRAME.unpack(frame)[5:7] for frame, _ in frames]
        durations = tuple(1000 * ticks / (rate or 100) for ticks, rate in delays)
        metadata = replace(metadata, durations=durations, plays=int.from_bytes(control[4:]))
    else:
        pixels = _decode(chunks[0], shared + [chunk for chunk in chunks if chunk.kind == b"IDAT"])
    if colour & PALETTE and not metadata.icc and _is_grey(dict(shared)[b"PLTE"]):
        pixels = pixels[..., ::3]  # red, and alpha if there is any
    samples = pixels.shape[-1]
    layout = axes.plain(("TYX" if frames else "YX") + "S" * (samples > 1), samples)
    metadata = replace(metadata, bits=depth if depth < 8 and samples == 1 else None)
    picture = Picture(pixels if samples > 1 else pixels[..., 0], layout, metadata)
    return Document((picture,), source.format, (*warnings, *damaged))


def _declare(source: InputFile) -> tuple[int, int]:
    """Declare the picture from the chunks before its data. Returns its depth and colour type."""
    file = source.file
    size = file.seek(0, io.SEEK_END)
    file.seek(16)
    width, height, depth, colour, *_ = HEADER.unpack(file.read(HEADER.size))
    frames, alpha, start = 1, bool(colour & ALPHA), len(SIGNATURE)
    while start + 12 <= size:
        file.seek(start)
        length, kind, first_word = struct.unpack(">I4sI", file.read(12))
        if kind == b"IDAT":
            break
        frames = max(first_word, 1) if kind == b"acTL" else frames
        alpha |= kind == b"tRNS"
        start += 12 + length
    samples = (3 if colour & COLOUR else 1) + alpha
    dtype = np.dtype(np.uint16 if depth == 16 else np.uint8)
    header = axes.frames_header(frames, height, width, samples, dtype)
    canvases = 8 * header.nbytes // frames if frames > 1 else 0
    source.declare([header], header.nbytes + canvases + 3 * size)
    return depth, colour


def _intact(found: list[tuple[Chunk, bool]]) -> tuple[list[Chunk], list[str]]:
    """The chunks whose checksums are right. One that the pixels depend on must be."""
    chunks, warnings = [], list[str]()
    for chunk, intact in found:
        name = chunk.name
        if intact:
            chunks.append(chunk)
        elif name[0].isupper() or name in ("tRNS", "acTL", "fcTL", "fdAT"):
            raise ValueError(f"the {name} chunk fails its checksum")
        else:
            warnings.append(Loss(f"the {name} chunk is damaged, and is left out"))
    return chunks, warnings


def _is_grey(palette: bytes) -> bool:
    return palette[::3] == palette[1::3] == palette[2::3]


def _decode(header: Chunk, chunks: list[Chunk]) -> NDArray[Any]:
    """One image with axes YXS. A palette, a low depth and a transparent colour are expanded."""
    if max(HEADER.unpack(header.body)[:2]) > _LIBPNG_LONGEST_SIDE:
        from tvcli.io.plugins.png import oversized  # it imports Pillow

        return oversized.decode(header, chunks)
    content = b"".join([SIGNATURE, *map(bytes, [header, *chunks, Chunk(b"IEND", b"")])])
    return np.atleast_3d(imagecodecs.png_decode(content))


def _frames(chunks: list[Chunk]) -> Iterator[tuple[bytes, list[Chunk]]]:
    """The control block of each frame of an animation, and its data."""
    starts = [index for index, chunk in enumerate(chunks) if chunk.kind == b"fcTL"]
    for start, stop in zip(starts, [*starts[1:], len(chunks)], strict=False):
        data = [chunk for chunk in chunks[start:stop] if chunk.kind in (b"IDAT", b"fdAT")]
        yield chunks[start].body, data


def _animate(
    header: Chunk, shared: list[Chunk], frames: list[tuple[bytes, list[Chunk]]]
) -> NDArray[Any]:
    """Each frame as it is shown, on top of what the frames before it left.

    imagecodecs has a decoder for animations, but it restores and blends frames wrongly.
    """
    shown, canvas = [], None
    for control, chunks in frames:
        _, width, height, left, top, _, _, disposal, blend = FRAME.unpack(control)
        full_width, full_height = struct.unpack_from(">II", header.body)
        if left + width > full_width or top + height > full_height:
            raise ValueError("a frame lies outside the image")
        data = [Chunk(b"IDAT", body[4:] if kind == b"fdAT" else body) for kind, body in chunks]
        frame = _decode(Chunk(b"IHDR", control[4:12] + header.body[8:]), shared + data)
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
