"""JPEG 2000, read through imagecodecs, since Pillow rescales or cuts every depth but 8 bits."""

import re
import struct
from dataclasses import replace

import imagecodecs

from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Plugin
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, Private

_SIZ = struct.Struct(">8x4I16xHB")
"""The start of a codestream, with its corners, its count of components and its depth."""


class Jpeg2000Plugin(Plugin):
    def read_header(self) -> Header:
        self._start = start = self.content.find(b"\xff\x4f\xff\x51")
        if start < 0:
            raise DamageError("it has no codestream")
        right, bottom, left, top, count, depth = _SIZ.unpack_from(self.content, start)
        self._bits, kind = (depth & 0x7F) + 1, "i" if depth & 0x80 else "u"
        dtype = f"{kind}{1 if self._bits <= 8 else 2 if self._bits <= 16 else 4}"
        header = axes.frames_header(1, bottom - top, right - left, count, dtype)
        return self.describe([header], header.nbytes + 4 * count * header.pixel_count)

    def read(self) -> Document:
        is_unsigned = self.header.dtype.kind == "u"
        pixels = imagecodecs.jpeg2k_decode(self.content, planar=False)
        layout = axes.plain("YXS"[: pixels.ndim], pixels.shape[2] if pixels.ndim == 3 else 1)
        if is_unsigned and self._bits < 8 * pixels.itemsize:
            layout = replace(layout, maximum=2**self._bits - 1)
        boxes = self.content[: self._start]
        names = ("JPEG 2000 metadata",) if re.search(b"uuid|xml |res ", boxes) else ()
        profile = re.search(rb"(?s)(....)colr[\x02\x03]..", boxes)
        icc = profile and boxes[profile.end() : profile.start() + int.from_bytes(profile[1])]
        metadata = Metadata(icc=icc, private=Private("jpeg2000", None, names))
        return self.document(Picture(pixels, layout, metadata))
