"""Netpbm's PBM, PGM and PPM. The pixels decide which is written, whatever the name is."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.io import packing
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes
from tvcli.picture.disk import blocks
from tvcli.picture.document import Document, Metadata, Picture, Private

_COMMENT = rb"#[^\r\n]*"
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,18}+)"
_MAGIC = rb"(?m)^\s*P[1-6]\s"
_HEADER_BYTES = 1 << 20


class PnmPlugin(Plugin):
    holds = Holds(("uint8", "uint16"), keeps=("maximum", "comment"))

    def read_header(self) -> Header:
        pattern = b"P." + _NUMBER * (2 if self.format == "pbm" else 3) + rb"(?:#[^\r\n]*)?\s"
        if not (found := re.match(pattern, self.content[:_HEADER_BYTES])):
            raise DamageError("the header is incomplete")
        width, height, maximum, *_ = [*map(int, found.groups()), 1]
        if not 0 < maximum < 1 << 16:
            raise DamageError(f"the greatest value is given as {maximum}")
        self._text, self._maximum = found[0], maximum
        samples = 3 if self.format == "ppm" else 1
        header = axes.frames_header(1, height, width, samples, np.min_scalar_type(maximum))
        words = 32 * len(self.content) if found[0][1] in b"123" else len(self.content)
        return self.describe([header], 2 * header.nbytes + words)

    def read(self) -> Document:
        text, maximum, (header,) = self._text, self._maximum, self.header.pictures
        height, width, *_ = header.shape
        bilevel, comments = self.format == "pbm", re.findall(_COMMENT, text)
        if text[1] in b"123":
            body = re.split(_MAGIC, self.content[len(text) :], maxsplit=1)[0]
            comments += re.findall(_COMMENT, body)
            values, end = _plain(re.sub(_COMMENT, b"", body), bilevel), len(text) + len(body)
        else:
            shape = (height, -(-width // 8)) if bilevel else header.shape
            values = self.array(shape, header.dtype.newbyteorder(">"), len(text))[()]
            end = len(text) + values.nbytes
            values = np.unpackbits(values, 1, width) if bilevel else values
        if values.size * header.dtype.itemsize != header.nbytes or values.max() > maximum:
            raise DamageError("the values do not match the header")
        if re.match(_MAGIC, self.content[end : end + 80]):
            self.lose("only the first image of this sequence was read; split it with pamsplit")
        else:
            self.lose_trailer(end)
        metadata = Metadata(
            comment=b"\n".join(line[1:].strip() for line in comments) or None,
            bits=1 if bilevel else None,
            private=Private("pnm", comments),
        )
        pixels = values.astype(header.dtype, copy=False).reshape(header.shape)
        if bilevel:
            pixels = (1 - pixels) * np.uint8(255)
        picture = Picture(pixels, header.layout, metadata)
        if not bilevel and maximum < np.iinfo(header.dtype).max:
            picture = picture.with_pixels(pixels, maximum=maximum)
        return self.document(picture)

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        _, height, width, samples = picture.pixels.shape
        bilevel = self.format == "pbm" and packing.low_depth(picture) == 1
        maximum = int(picture.layout.maximum or np.iinfo(picture.pixels.dtype).max)
        text = picture.metadata.comment or b""
        comments = picture.private("pnm") or [b"# " + line for line in text.splitlines()]
        size = b"%d %d" % (width, height) + (b"" if bilevel else b"\n%d" % maximum)
        magic = b"P4" if bilevel else b"P6" if samples == 3 else b"P5"
        self.file.write(b"\n".join([magic, *comments, size, b""]))
        stored = np.min_scalar_type(maximum).newbyteorder(">")
        for block in blocks(picture.pixels):
            rows = np.packbits(block.reshape(-1, width) == 0, 1) if bilevel else block
            self.file.write(rows.astype(stored).tobytes())
        if self.format == "pbm" and not bilevel:
            self.warn("PBM holds only black and white, so the file is a PGM or PPM")


def _plain(body: bytes, bilevel: bool) -> NDArray[Any]:
    """The values of an image that is written as text."""
    words = re.findall(rb"\d" if bilevel else rb"\S+", body)
    if not all(word.isdigit() and len(word) < 10 for word in words):
        raise DamageError("a value is not a number")
    return np.array(list(map(int, words)))
