"""Windows bitmaps."""

import struct

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from tvcli.io import packing
from tvcli.io.plugins import Header, Holds, pillow
from tvcli.picture.document import Document

_FILE_HEADER, _OS2_HEADER, _V5_HEADER = 14, 12, 124
_CALIBRATED, _SRGB, _EMBEDDED_PROFILE, _LINKED_PROFILE = bytes(4), b"BGRs", b"DEBM", b"KNIL"
_RUN_LENGTHS, _PERCEPTUAL = (1, 2), 4


class BmpPlugin(pillow.PillowPlugin):
    holds = Holds(("uint8",), alpha=True, grey=False, keeps=("icc", "dpi"))

    def read_header(self) -> Header:
        return self.describe_frames(1, *BmpImageFile(self.file).size[::-1])

    def read(self) -> Document:
        content, (height, width, _) = self.content[:], self.header.shape
        header = content[_FILE_HEADER:][: content[_FILE_HEADER]]  # It starts with its own length.
        space, icc, end = header[56:60], None, 0
        if space in (_EMBEDDED_PROFILE, _LINKED_PROFILE) and len(header) == _V5_HEADER:
            offset, length = struct.unpack_from("<II", header, 112)
            self.require(end := _FILE_HEADER + offset + length)
            icc = content[end - length : end] if space == _EMBEDDED_PROFILE else None
        if space == _LINKED_PROFILE or (space == _CALIBRATED and any(header[60:108])):
            self.lose("the colour calibration, or the link to a profile, is left out")
        picture, info = self.frames(content, icc)

        bits = header[10 if len(header) == _OS2_HEADER else 14]
        start = int.from_bytes(content[10:14], "little")
        size = (width * bits + 31) // 32 * 4 * height
        if info["compression"] in _RUN_LENGTHS:
            size = int.from_bytes(header[20:24], "little") or len(content)
        self.lose_trailer(max(end, start + size))
        has_spare_byte = bits == 32 and picture.layout.alpha is None and info["compression"] == 0
        if has_spare_byte and len(set(content[start + 3 : start + size : 4])) > 1:
            self.lose("a fourth channel, which the file does not call alpha, is left out")
        dpi = info.get("dpi", (0, 0))
        return self.document(picture.with_metadata(dpi=dpi if min(dpi) > 0 else None))

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        frame, opaque = picture.pixels[0], picture.layout.alpha is None
        dpi, icc = picture.metadata.dpi or (0, 0), picture.metadata.icc or b""
        if opaque and not icc:
            frame = frame > 0 if packing.low_depth(picture) == 1 else frame
            self.file.write(pillow.encode(frame, "bmp", dpi=dpi))
            return
        # Pillow writes no profile, and it omits the masks without which readers ignore alpha.
        height, width, _ = frame.shape
        body = np.array(frame[::-1, :, [2, 1, 0, -1] if picture.layout.rgb else [0, 0, 0, -1]])
        if opaque:
            body[..., -1] = 255
        per_metre = [min(round(density / 0.0254), 2**31 - 1) for density in dpi]
        masks = 0xFF0000, 0xFF00, 0xFF, 0 if opaque else 0xFF000000
        space, profile = (_EMBEDDED_PROFILE, _V5_HEADER + body.size) if icc else (_SRGB, 0)
        start = _FILE_HEADER + _V5_HEADER
        self.file.writelines(
            [
                struct.pack("<2sI4xI", b"BM", start + body.size + len(icc), start),
                struct.pack("<IiiHHII", _V5_HEADER, width, height, 1, 32, 3, body.size),
                struct.pack("<ii8x4I", *per_metre, *masks),
                struct.pack("<52s3I4x", space, _PERCEPTUAL, profile, len(icc)),
                body.tobytes() + icc,
            ]
        )
