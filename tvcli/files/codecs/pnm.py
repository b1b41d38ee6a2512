"""Netpbm's PBM, PGM and PPM. The pixels decide which is written, as the content does on reading."""

import re

import numpy as np

from tvcli.files import axes, packing
from tvcli.files.codecs import Holds, Source, Target
from tvcli.files.disk import blocks
from tvcli.files.document import Document, Loss, Metadata, Picture

HOLDS = Holds(("uint8", "uint16"), keeps=("maximum", "comment"))

_COMMENT = rb"#[^\r\n]*"
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d+)"
_HEADER_BYTES = 1 << 16


def read(source: Source) -> Document:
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
    body, rest = source.file.read(), b""
    if plain:
        words = re.findall(rb"\d" if bilevel else rb"\S+", re.sub(_COMMENT, b"", body))
        values = np.array(list(map(int, words)), dtype)
    elif bilevel:
        rows = np.frombuffer(body, np.uint8, height * -(-width // 8))
        values, rest = np.unpackbits(rows.reshape(height, -1), 1, width), body[rows.size :]
    else:
        values = np.frombuffer(body, dtype.newbyteorder(">"), count).astype(dtype)
        rest = body[values.nbytes :]
    pixels = values.reshape(shape)
    if values.max(initial=0) > maximum:
        raise ValueError(f"a value is over the stated maximum of {maximum}")
    lines = [line[1:].strip().decode("latin-1") for line in re.findall(_COMMENT, header[0])]
    metadata = Metadata(comment="\n".join(lines) or None, bits=1 if bilevel else None)
    picture = Picture((1 - pixels) * np.uint8(255) if bilevel else pixels, layout, metadata)
    if not bilevel and maximum < np.iinfo(dtype).max:
        picture = picture.with_pixels(pixels, maximum=maximum)
    more = re.match(rb"\s*P[1-6]\s", rest)
    warnings = (Loss("only the first image of this sequence was read; split it with pamsplit"),)
    return Document((picture,), source.format, warnings if more else ())


def write(document: Document, target: Target) -> list[str]:
    (picture,) = document.pictures
    pixels = picture.pixels
    _, height, width, samples = pixels.shape
    bilevel = target.format == "pbm" and packing.low_depth(picture) == 1
    maximum = int(picture.layout.maximum or np.iinfo(pixels.dtype).max)
    lines = [
        "P4" if bilevel else "P6" if samples == 3 else "P5",
        *(f"# {line}" for line in (picture.metadata.comment or "").splitlines()),
        f"{width} {height}" if bilevel else f"{width} {height}\n{maximum}",
    ]
    target.file.write("\n".join([*lines, ""]).encode("latin-1", "replace"))
    stored = np.min_scalar_type(maximum).newbyteorder(">")
    for block in blocks(pixels):
        rows = np.packbits(block.reshape(-1, width) == 0, 1) if bilevel else block.astype(stored)
        target.file.write(rows.tobytes())
    if target.format == "pbm" and not bilevel:
        return ["PBM holds only black and white, so the file is a PGM or PPM under that name"]
    return []
