"""Windows bitmaps."""

import struct
from typing import NamedTuple

import numpy as np
from PIL import BmpImagePlugin

from tvcli.io import packing
from tvcli.io.plugins import Holds, InputFile, OutputFile, pillow, trailers
from tvcli.picture.document import Document, Loss, Private

HOLDS = Holds(("uint8",), alpha=True, grey=False, keeps=("icc", "dpi"))

_FILE_HEADER, _OS2_HEADER, _V4_HEADER, _V5_HEADER = 14, 12, 108, 124
_CALIBRATED, _SRGB, _EMBEDDED_PROFILE, _LINKED_PROFILE = bytes(4), b"BGRs", b"DEBM", b"KNIL"
_RUN_LENGTHS, _PERCEPTUAL = (1, 2), 4


class _OriginalBmp(NamedTuple):
    """What a BMP file held that has no field in `Metadata`."""

    calibration: bytes = b""
    """The primaries and gammas of a calibrated colour space."""
    trailer: bytes = b""


def read(source: InputFile) -> Document:
    image = BmpImagePlugin.BmpImageFile(source.file)
    pillow.declare(source, 1, image.height, image.width)
    source.file.seek(0)
    content = source.file.read()
    header = content[_FILE_HEADER:][: content[_FILE_HEADER]]  # It starts with its own length.
    bits = header[10 if len(header) == _OS2_HEADER else 14]
    start = int(image.tile[0].offset)
    size = (image.width * bits + 31) // 32 * 4 * image.height
    if image.info["compression"] in _RUN_LENGTHS:
        size = int.from_bytes(header[20:24], "little") or len(content)
    end, icc, warnings = start + size, None, []

    space = header[56:60] if len(header) >= _V4_HEADER else _SRGB
    if space in (_EMBEDDED_PROFILE, _LINKED_PROFILE) and len(header) == _V5_HEADER:
        offset, length = struct.unpack_from("<II", header, 112)
        source.require(_FILE_HEADER + offset + length)
        end = max(end, _FILE_HEADER + offset + length)
        if space == _EMBEDDED_PROFILE:
            icc = content[_FILE_HEADER + offset :][:length]
        else:
            warnings.append(Loss("the link to a colour profile is left out"))
    picture, info = pillow.decode(image, icc=icc)
    if bits == 32 and picture.layout.alpha is None and image.info["compression"] == 0:
        fourth = np.frombuffer(content[start : start + size], np.uint8)[3::4]
        if fourth.min() < fourth.max():
            warnings.append(
                Loss("a fourth channel, which the file does not call alpha, is left out")
            )

    calibrated = space == _CALIBRATED and any(header[60:108])
    original = _OriginalBmp(header[60:108] if calibrated else b"", content[end:])
    names = ("colour calibration",) * calibrated + trailers.names(original.trailer)
    dpi = info.get("dpi", (0, 0))
    private = Private("bmp", original, names)
    picture = picture.with_metadata(dpi=dpi if min(dpi) > 0 else None, private=private)
    return Document((picture,), source.format, tuple(warnings))


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    frame, dpi, icc = picture.pixels[0], picture.metadata.dpi or (0, 0), picture.metadata.icc or b""
    opaque = picture.layout.alpha is None
    original = picture.private("bmp") or _OriginalBmp()
    if opaque and not icc and not original.calibration:
        frame = frame > 0 if packing.low_depth(picture) == 1 else frame
        target.file.writelines([pillow.encode(frame, "bmp", dpi=dpi), original.trailer])
        return []
    # Pillow writes no colour space, and it omits the masks without which readers ignore alpha.
    height, width, _ = frame.shape
    body = frame[::-1, :, [2, 1, 0, -1] if picture.layout.rgb else [0, 0, 0, -1]]
    if opaque:
        body[..., -1] = 255
    per_metre = [round(density / 0.0254) for density in dpi]
    masks = 0xFF0000, 0xFF00, 0xFF, 0 if opaque else 0xFF000000
    space, profile = (_EMBEDDED_PROFILE, _V5_HEADER + body.size) if icc else (_SRGB, 0)
    space = _CALIBRATED + original.calibration if original.calibration else space
    start = _FILE_HEADER + _V5_HEADER
    target.file.writelines(
        [
            struct.pack("<2sI4xI", b"BM", start + body.size + len(icc), start),
            struct.pack("<IiiHHIIii8x", _V5_HEADER, width, height, 1, 32, 3, body.size, *per_metre),
            struct.pack("<4I52s3I4x", *masks, space, _PERCEPTUAL, profile, len(icc)),
            body.tobytes(),
            icc,
            original.trailer,
        ]
    )
    return []
