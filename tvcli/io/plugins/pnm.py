"""Netpbm's PBM, PGM and PPM. The pixels decide which is written, whatever the name is."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.io import packing
from tvcli.io.plugins import Holds, InputFile, OutputFile, trailers
from tvcli.picture import axes
from tvcli.picture.disk import blocks
from tvcli.picture.document import Document, Loss, Metadata, Picture, Private

HOLDS = Holds(("uint8", "uint16"), keeps=("maximum", "comment"))

_COMMENT = rb"#[^\r\n]*"
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_MAGIC = rb"P[1-6]\s"
_HEADER_BYTES = 1 << 20


def read(source: InputFile) -> Document:
    head = source.file.read(_HEADER_BYTES)
    bilevel, plain = source.format == "pbm", head[1:2] in b"123"
    header = re.match(b"P." + _NUMBER * (2 if bilevel else 3) + rb"(?:#[^\r\n]*)?\s", head)
    if not header:
        raise ValueError("the header is incomplete")
    width, height, maximum, *_ = [*map(int, header.groups()), 1]
    if not 0 < maximum < 1 << 16:
        raise ValueError(f"the greatest value is given as {maximum}")
    dtype = np.min_scalar_type(maximum)
    declared = axes.frames_header(1, height, width, 3 if source.format == "ppm" else 1, dtype)
    shape, count, layout = declared.shape, declared.nbytes // dtype.itemsize, declared.layout
    source.declare([declared], count * (64 if plain else 2 * dtype.itemsize))
    source.file.seek(header.end())
    body, comments = source.file.read(), re.findall(_COMMENT, header[0])
    if plain:
        comments += re.findall(_COMMENT, body)
        values, rest = _parse_plain(re.sub(_COMMENT, b"", body), bilevel, dtype)
    elif bilevel:
        rows = np.frombuffer(body, np.uint8, height * -(-width // 8))
        values, rest = np.unpackbits(rows.reshape(height, -1), 1, width), body[rows.size :]
    else:
        values = np.frombuffer(body, dtype.newbyteorder(">"), count).astype(dtype)
        rest = body[values.nbytes :]
    pixels = values.reshape(shape)
    if values.max(initial=0) > maximum:
        raise ValueError(f"a value is over the stated maximum of {maximum}")
    sequence = re.match(rb"\s*" + _MAGIC, rest)
    trailer = b"" if sequence else rest
    metadata = Metadata(
        comment="\n".join(_text(line[1:].strip()) for line in comments) or None,
        bits=1 if bilevel else None,
        private=Private("pnm", (comments, trailer), trailers.names(trailer)),
    )
    picture = Picture((1 - pixels) * np.uint8(255) if bilevel else pixels, layout, metadata)
    if not bilevel and maximum < np.iinfo(dtype).max:
        picture = picture.with_pixels(pixels, maximum=maximum)
    warnings = (Loss("only the first image of this sequence was read; split it with pamsplit"),)
    return Document((picture,), source.format, warnings if sequence else ())


def _parse_plain(body: bytes, bilevel: bool, dtype: np.dtype[Any]) -> tuple[NDArray[Any], bytes]:
    """The values of an image that is written as text, and any images that follow it."""
    following = re.search(_MAGIC, body)
    end = following.start() if following else len(body)
    words = re.findall(rb"\d" if bilevel else rb"\S+", body[:end])
    return np.array(list(map(int, words)), dtype), body[end:]


def _text(comment: bytes) -> str:
    """The format names no encoding. Bytes that are valid UTF-8 are very unlikely to be other."""
    try:
        return comment.decode()
    except UnicodeDecodeError:
        return comment.decode("latin-1")


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    pixels = picture.pixels
    _, height, width, samples = pixels.shape
    bilevel = target.format == "pbm" and packing.low_depth(picture) == 1
    maximum = int(picture.layout.maximum or np.iinfo(pixels.dtype).max)
    text = (picture.metadata.comment or "").encode("utf-8", "replace")
    comments, trailer = picture.private("pnm") or ([b"# " + s for s in text.splitlines()], b"")
    size = b"%d %d" % (width, height)
    magic = b"P4" if bilevel else b"P6" if samples == 3 else b"P5"
    lines = [magic, *comments, size if bilevel else b"%s\n%d" % (size, maximum)]
    target.file.write(b"\n".join([*lines, b""]))
    stored = np.min_scalar_type(maximum).newbyteorder(">")
    for block in blocks(pixels):
        rows = np.packbits(block.reshape(-1, width) == 0, 1) if bilevel else block.astype(stored)
        target.file.write(rows.tobytes())
    target.file.write(trailer)
    if target.format == "pbm" and not bilevel:
        return ["PBM holds only black and white, so the file is a PGM or PPM under that name"]
    return []
