"""JPEG 2000, read through imagecodecs, since Pillow rescales or cuts every depth but 8 bits."""

import re
import struct
from dataclasses import replace

import imagecodecs

from tvcli.io.plugins import Holds, InputFile
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, Private

HOLDS = Holds()


def read(source: InputFile) -> Document:
    content = source.whole()
    # The SIZ segment of the codestream gives the corners, the count of components and the depth.
    start = content.index(b"\xff\x4f\xff\x51") + 8
    right, bottom, left, top, count, depth = struct.unpack_from(">4I16xHB", content, start)
    bits, kind = (depth & 0x7F) + 1, "i" if depth & 0x80 else "u"
    dtype = f"{kind}{1 if bits <= 8 else 2 if bits <= 16 else 4}"
    header = axes.frames_header(1, bottom - top, right - left, count, dtype)
    source.declare([header], header.nbytes + 4 * count * header.pixel_count)
    pixels = imagecodecs.jpeg2k_decode(content, planar=False)
    layout = axes.plain("YXS"[: pixels.ndim], pixels.shape[2] if pixels.ndim == 3 else 1)
    maximum = 2**bits - 1 if kind == "u" and bits < 8 * pixels.itemsize else None
    boxes = content[:start]
    names = ("JPEG 2000 metadata",) * any(kind in boxes for kind in (b"uuid", b"xml ", b"res "))
    profile = re.search(rb"(?s)(....)colr[\x02\x03]..", boxes)
    icc = profile and boxes[profile.end() : profile.start() + int.from_bytes(profile[1])]
    metadata = Metadata(icc=icc, private=Private("jpeg2000", None, names))
    return Document((Picture(pixels, replace(layout, maximum=maximum), metadata),), source.format)
