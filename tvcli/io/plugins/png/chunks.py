"""The chunks that a PNG file is made of."""

import struct
from typing import NamedTuple

from imagecodecs import deflate_crc32

from tvcli.io.failures import DamageError

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")
"""IHDR: width, height, depth, colour type, compression, filtering and interlacing."""
FRAME = struct.Struct(">IIIIIHHBB")
"""fcTL: sequence, width, height, left, top, the delay as a fraction, disposal and blending."""
PALETTE, COLOUR, ALPHA = 1, 2, 4
"""The bits of a colour type."""


class Chunk(NamedTuple):
    kind: bytes
    body: bytes

    @property
    def checksum(self) -> bytes:
        return deflate_crc32(self.body, deflate_crc32(self.kind)).to_bytes(4)

    @property
    def name(self) -> str:
        return self.kind.decode() if self.kind.isalpha() else "first unreadable"

    def __bytes__(self) -> bytes:
        return b"".join([len(self.body).to_bytes(4), self.kind, self.body, self.checksum])


def split(content: bytes) -> tuple[list[tuple[Chunk, bool]], int]:
    """Each chunk of a file with whether its checksum is right, and where the last one ends."""
    chunks, start = [], len(SIGNATURE)
    while start < len(content):
        size, kind = struct.unpack_from(">I4s", content, start)
        if kind == b"IEND":
            break
        end = start + 8 + size
        if end + 4 > len(content):
            raise DamageError("it ends inside a chunk")
        chunk = Chunk(kind, content[start + 8 : end])
        chunks.append((chunk, chunk.checksum == content[end : end + 4]))
        start = end + 4
    return chunks, start + 12
