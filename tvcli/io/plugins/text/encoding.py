"""Find a text's encoding. Tables are held as UTF-8, and written back in their own encoding."""

import codecs
import io
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

from tvcli.errors import TvcliError

CHUNK_BYTES = 1 << 15
"""How much text is handled at once. Python's strings and lists take many times its size."""
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Encoding(NamedTuple):
    name: str
    bom: bytes


def chunks(file: BinaryIO, start: int = 0) -> Iterator[bytes]:
    file.seek(start)
    return iter(partial(file.read, CHUNK_BYTES), b"")


def read_as_utf8(file: BinaryIO) -> tuple[bytes, Encoding]:
    """The whole text without its byte-order mark, and the encoding that it had."""
    for encoding in _candidates(next(chunks(file))):
        decoded = codecs.iterdecode(chunks(file, len(encoding.bom)), encoding.name)
        utf8 = io.BytesIO()
        try:
            utf8.writelines(map(str.encode, decoded))
        except UnicodeDecodeError:
            continue
        break
    if b"\0" in (data := utf8.getvalue()):
        raise TvcliError("the text holds NUL bytes; save it again as UTF-8")
    return data, encoding


def decode_head(head: bytes) -> str:
    """The start of a file as text. It may end in the middle of a character."""
    for name, bom in _candidates(head):
        try:
            return codecs.getincrementaldecoder(name)().decode(head[len(bom) :])
        except UnicodeDecodeError:
            continue
    raise AssertionError("Latin-1 decodes any bytes")


def _candidates(head: bytes) -> list[Encoding]:
    head = head[:256]
    bom = next((bom for bom in _BOMS if head.startswith(bom)), b"")
    names = ["utf-8", "cp1252"]
    if bom:
        names = [_BOMS[bom]]
    elif 3 * head.count(0) > len(head):
        names = ["utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"]
    # Numbers read the same in every code page, and Latin-1 gives all other bytes back unchanged.
    return [Encoding(name, bom) for name in (*names, "latin-1")]
