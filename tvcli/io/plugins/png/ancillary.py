"""Between PNG's ancillary chunks and `Metadata`."""

import struct
import zlib
from contextlib import suppress
from typing import Any, NamedTuple

from tvcli.io import copies, exif
from tvcli.io.encodings import decode
from tvcli.io.plugins import Plugin
from tvcli.io.plugins.png.chunks import PALETTE, Chunk
from tvcli.picture.document import Metadata, Picture, Private

TEXT = (b"tEXt", b"zTXt", b"iTXt")
_XMP, _COMMENT = b"XML:com.adobe.xmp", b"Comment"
_CHUNK_FIELDS = {b"iCCP": "icc", b"eXIf": "exif", b"pHYs": "dpi"}
_TEXT_FIELDS = {
    _COMMENT: "comment",
    _XMP: "xmp",
    b"Raw profile type xmp": "xmp",
    b"Raw profile type exif": "exif",
    b"Raw profile type APP1": "exif",
}
DAMAGE = (ValueError, IndexError, struct.error, zlib.error)
"""The exceptions that reading a malformed chunk may raise."""
_PLAIN_ITXT = bytes(5)
"""What follows the keyword of an iTXt chunk that is not compressed and names no language."""
_LONGEST_TEXT = 1 << 26
_METRES_PER_INCH = 0.0254
# The chunks that encode the old pixels, or that summarise their values.
_ENCODING = {b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"acTL", b"fcTL", b"fdAT", b"hIST", b"iDOT"}
# The known chunks that stay true when the pixels change, and what a warning calls them.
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
    b"pCAL": "calibration of values",
    b"sTER": "stereo mark",
    **dict.fromkeys(TEXT, "PNG text"),
}


class OriginalPng(NamedTuple):
    """What a PNG file held besides its pixels."""

    chunks: tuple[Chunk, ...] = ()
    """Those that have no field in `Metadata`."""
    parsed: tuple[Chunk, ...] = ()
    """Those that filled a field. PNG output copies them, with their names and languages."""
    background: tuple[float, ...] = ()
    """As fractions of white, because the output may have another depth."""
    depth: int = 8

    def private(self) -> Private:
        names = [
            _NAMES.get(chunk.kind, f"{chunk.name} chunk")
            for chunk in self.chunks
            if not _is_redundant(chunk)
        ]
        names += ["background colour"] if self.background else []
        return Private("png", self, tuple(dict.fromkeys(names)))


def _is_redundant(chunk: Chunk) -> bool:
    """Whether another format needs no warning for it: square pixels, or the bits in use."""
    return chunk.kind == b"sBIT" or (chunk.kind == b"pHYs" and chunk.body[:4] == chunk.body[4:8])


def parse(
    chunks: list[Chunk], depth: int, colour: int, plugin: Plugin
) -> tuple[Metadata, OriginalPng]:
    """The fields that the chunks fill, and what else to keep of them."""
    fields: dict[str, Any] = {}
    kept, parsed = list[Chunk](), list[Chunk]()
    background: tuple[float, ...] = ()
    palette = dict(chunks).get(b"PLTE", b"") if colour & PALETTE else None
    for chunk in (chunk for chunk in chunks if chunk.kind not in _ENCODING):
        try:
            if chunk.kind == b"bKGD":
                background = _background(chunk.body, palette, depth)
            elif (name := _field_name(chunk)) and name not in fields:
                fields[name] = None  # a field gets one attempt, since unpacking text can be slow
                fields[name] = _field_value(chunk, name)
                (kept if fields[name] is None else parsed).append(chunk)
            elif chunk.kind in (*_NAMES, b"sBIT") or _is_safe_to_copy(chunk.kind):
                kept.append(chunk)
            else:
                reason = "PNG forbids copying it to changed pixels"
                plugin.lose(f"the {chunk.name} chunk is left out, since {reason}")
        except DAMAGE:
            plugin.lose(f"the {chunk.name} chunk is damaged, and is left out")
    original = OriginalPng(tuple(kept), tuple(parsed), background, depth)
    block = fields.pop("exif", None)
    return exif.attach(Metadata(**fields), block), original


def without_copies(original: OriginalPng, keeps: copies.Keeps) -> OriginalPng:
    """Only the chunks that are known to hold no picture. Those for `Metadata` are made anew."""

    def is_kept(chunk: Chunk) -> bool:
        if chunk.kind not in TEXT:
            return chunk.kind in (*_NAMES, b"sBIT") or keeps(f"{chunk.name} chunk")
        with suppress(*DAMAGE):
            return copies.from_text(content := _unpacked(chunk), keeps) == content
        return False

    return original._replace(chunks=tuple(filter(is_kept, original.chunks)), parsed=())


def _is_safe_to_copy(kind: bytes) -> bool:
    """A chunk says so by small letters at the start and the end of its name."""
    return kind.isalpha() and kind[:1].islower() and kind[3:].islower()


def _field_name(chunk: Chunk) -> str | None:
    """The field of `Metadata` that a chunk may fill."""
    keyword = chunk.body.partition(b"\0")[0]
    return _TEXT_FIELDS.get(keyword) if chunk.kind in TEXT else _CHUNK_FIELDS.get(chunk.kind)


def _field_value(chunk: Chunk, name: str) -> Any:
    keyword, _, rest = chunk.body.partition(b"\0")
    if name == "icc":
        return _inflate(rest[1:])
    if name == "dpi":
        x, y, metric = struct.unpack(">IIB", chunk.body)
        return (x * _METRES_PER_INCH, y * _METRES_PER_INCH) if metric and x * y else None
    if name == "comment":
        return text(chunk).encode()
    if chunk.kind == b"eXIf":
        return chunk.body
    if keyword == _XMP:
        return _unpacked(chunk)
    # ImageMagick writes a name, a length, and then the bytes in hexadecimal.
    block = bytes.fromhex(text(chunk).split(None, 2)[2])
    return block if name == "xmp" or exif.parse(block.removeprefix(exif.PREFIX)) else None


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


def _background(body: bytes, palette: bytes | None, depth: int) -> tuple[float, ...]:
    if palette is not None:
        return tuple(palette[3 * body[0] + sample] / 255 for sample in range(3))
    values = struct.unpack(">3H" if len(body) == 6 else ">H", body)
    return tuple(min(value / ((1 << depth) - 1), 1) for value in values)


def build(picture: Picture, depth: int, plugin: Plugin) -> list[Chunk]:
    original: OriginalPng = picture.private("png") or OriginalPng()
    chunks = list(original.parsed) or _from_metadata(picture.metadata)
    for chunk in original.chunks:
        resized = depth != original.depth
        if chunk.kind == b"pCAL" and resized:
            plugin.lose("the calibration does not suit the new depth, and is left out")
        elif chunk.kind != b"sBIT" or (not resized and len(chunk.body) == picture.size("S")):
            chunks.append(chunk)
    if fractions := original.background:
        fractions = (fractions * 3)[:3] if picture.layout.rgb else fractions[:1]
        values = [round(each * ((1 << depth) - 1)).to_bytes(2) for each in fractions]
        chunks.append(Chunk(b"bKGD", b"".join(values)))
    return chunks


def _from_metadata(metadata: Metadata) -> list[Chunk]:
    chunks = []
    if metadata.icc:
        chunks.append(Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.exif:
        chunks.append(Chunk(b"eXIf", metadata.exif))
    if metadata.dpi:
        x, y = (min(round(density / _METRES_PER_INCH), 2**31 - 1) for density in metadata.dpi)
        chunks.append(Chunk(b"pHYs", struct.pack(">IIB", x, y, 1)))
    if metadata.xmp:
        chunks.append(Chunk(b"iTXt", _XMP + _PLAIN_ITXT + metadata.xmp))
    if (comment := metadata.comment) and comment.isascii():
        chunks.append(Chunk(b"tEXt", _COMMENT + b"\0" + comment))
    elif comment:
        chunks.append(Chunk(b"iTXt", _COMMENT + _PLAIN_ITXT + decode(comment)[0].encode()))
    return chunks
