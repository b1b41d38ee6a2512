"""Between PNG's ancillary chunks and `Metadata`."""

import struct
import zlib
from typing import Any, NamedTuple

from tvcli.files import exif
from tvcli.files.codecs.png.chunks import PALETTE, Chunk
from tvcli.files.document import Loss, Metadata, Picture, Private

TEXT = (b"tEXt", b"zTXt", b"iTXt")
_XMP, _COMMENT = b"XML:com.adobe.xmp", b"Comment"
_RAW_XMP = b"Raw profile type xmp"
_RAW_EXIF = (b"Raw profile type exif", b"Raw profile type APP1")
DAMAGE = (ValueError, IndexError, struct.error, zlib.error)
"""What reading a chunk that is malformed may raise."""
_LONGEST_TEXT = 1 << 26
_METRES_PER_INCH = 0.0254
# Chunks that stay true when the pixels change, besides those whose name says so.
_NAMES = {
    b"gAMA": "gamma",
    b"cHRM": "chromaticities",
    b"sRGB": "sRGB mark",
    b"cICP": "colour space",
    b"mDCV": "HDR mastering data",
    b"cLLI": "HDR mastering data",
    b"tIME": "modification time",
    b"pHYs": "pixel aspect ratio",
    b"sPLT": "suggested palette",
    b"sCAL": "physical scale",
    b"sTER": "stereo mark",
    **dict.fromkeys(TEXT, "PNG text"),
}


class Kept(NamedTuple):
    chunks: tuple[Chunk, ...] = ()
    background: tuple[float, ...] = ()
    """As shares of white, since the output may have another depth."""

    def private(self) -> Private:
        names = [
            _NAMES.get(kind, f"{kind.decode()} chunk")
            for kind, body in self.chunks
            if kind != b"pHYs" or body[:4] != body[4:8]  # square pixels go without saying
        ]
        names += ["background colour"] if self.background else []
        return Private("png", self, tuple(dict.fromkeys(names)))


def parse(chunks: list[Chunk], depth: int, colour: int) -> tuple[Metadata, list[str]]:
    fields: dict[str, Any] = {}
    kept, background, warnings = [], tuple[float, ...](), []
    for chunk in chunks:
        try:
            if chunk.kind == b"bKGD":
                background = _background(chunk.body, chunks, depth, colour)
            elif (field := _field(chunk)) and field[0] not in fields:
                fields[field[0]] = field[1]
            elif chunk.kind in _NAMES or (chunk.kind.isalpha() and chunk.kind[::3].islower()):
                kept.append(chunk)
        except DAMAGE:
            warnings.append(
                Loss(f"the {chunk.kind.decode('latin-1')} chunk is damaged, and is left out")
            )
    private = Kept(tuple(kept), background).private()
    block = fields.pop("exif", None)
    return exif.attach(Metadata(private=private, **fields), block), warnings


def _field(chunk: Chunk) -> tuple[str, Any] | None:
    """The field of `Metadata` that a chunk fills."""
    kind, body = chunk
    key, _, rest = body.partition(b"\0")
    if kind == b"iCCP":
        return "icc", _inflate(rest[1:])
    if kind == b"eXIf":
        return "exif", body
    if kind == b"pHYs":
        x, y, metric = struct.unpack(">IIB", body)
        return ("dpi", (x * _METRES_PER_INCH, y * _METRES_PER_INCH)) if metric and x * y else None
    if kind not in TEXT or key not in (_XMP, _COMMENT, _RAW_XMP, *_RAW_EXIF):
        return None
    if key == _COMMENT:
        return "comment", text(chunk)
    if key == _XMP:
        return "xmp", _unpacked(chunk)
    # ImageMagick's form: a name, a length, and then hexadecimal.
    block = bytes.fromhex(text(chunk).split(None, 2)[2])
    if key == _RAW_XMP:
        return "xmp", block
    return ("exif", block) if exif.parse(block.removeprefix(exif.PREFIX)) else None


def text(chunk: Chunk) -> str:
    """What a text chunk says after its keyword."""
    return _unpacked(chunk).decode("utf-8" if chunk.kind == b"iTXt" else "latin-1", "replace")


def _unpacked(chunk: Chunk) -> bytes:
    rest = chunk.body.partition(b"\0")[2]
    if chunk.kind == b"iTXt":
        stored = rest[2:].split(b"\0", 2)[2]
        return _inflate(stored) if rest[0] else stored
    return _inflate(rest[1:]) if chunk.kind == b"zTXt" else rest


def _inflate(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    text = inflater.decompress(packed, _LONGEST_TEXT)
    if not inflater.eof:
        raise ValueError("the text has no end")
    return text


def _background(body: bytes, chunks: list[Chunk], depth: int, colour: int) -> tuple[float, ...]:
    if colour & PALETTE:
        palette = dict(chunks).get(b"PLTE", b"")
        return tuple(palette[3 * body[0] + sample] / 255 for sample in range(3))
    values = struct.unpack(">3H" if len(body) == 6 else ">H", body)
    return tuple(min(value / ((1 << depth) - 1), 1) for value in values)


def build(picture: Picture, depth: int) -> list[Chunk]:
    metadata, kept = picture.metadata, picture.private("png") or Kept()
    chunks = list(kept.chunks)
    if metadata.icc:
        chunks.insert(0, Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        chunks.append(Chunk(b"eXIf", metadata.exif))
    if metadata.dpi and b"pHYs" not in dict(chunks):
        x, y = (min(round(density / _METRES_PER_INCH), 2**31 - 1) for density in metadata.dpi)
        chunks.append(Chunk(b"pHYs", struct.pack(">IIB", x, y, 1)))
    if metadata.xmp:
        chunks.append(Chunk(b"iTXt", _XMP + bytes(5) + metadata.xmp))
    if comment := metadata.comment:
        kind, gap = (b"tEXt", 1) if comment.isascii() else (b"iTXt", 5)
        chunks.append(Chunk(kind, _COMMENT + bytes(gap) + comment.encode("utf-8", "replace")))
    if shares := kept.background:
        shares = (shares * 3)[: 3 if picture.layout.rgb else 1]
        values = [round(share * ((1 << depth) - 1)).to_bytes(2) for share in shares]
        chunks.append(Chunk(b"bKGD", b"".join(values)))
    return chunks
