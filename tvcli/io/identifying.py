"""Tell a file's format from its content, or say what it is and how to convert it."""

import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.io import sidecars

_HEAD_BYTES = 4096
_DNG_VERSION = re.compile(rb"\x12\xc6\x01\0\x04\0\0\0|\xc6\x12\0\x01\0\0\0\x04")  # a TIFF tag


def sniff(path: Path) -> str | None:
    """The format of a file, by its first bytes. None if it is neither an image nor a signal.

    Text has no signature, so it counts only where it is named as a table and holds numbers.
    """
    if formats.is_store(path):
        return "zarr"
    if path.suffix in sidecars.RASTER_SUFFIXES:
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if format := _by_signature(head, path):
        return format
    if (format := formats.of_path(path)) in formats.TEXT:
        from tvcli.io.plugins.text.table import is_numeric

        return format if is_numeric(head) else None
    return None


def identify(file: BinaryIO, path: Path | None) -> tuple[str, BinaryIO]:
    """The format of an open file, and a stream of its content, unpacked if it is gzipped."""
    head = file.read(_HEAD_BYTES)
    format = _by_signature(head, path) or _without_signature(file, head, path)
    file.seek(0)
    packed = format in formats.GZIPPED and head.startswith(formats.GZIP)
    return format, cast("BinaryIO", gzip.GzipFile(fileobj=file, mode="rb")) if packed else file


def _by_signature(head: bytes, path: Path | None) -> str | None:
    format = formats.of_signature(head)
    if format is None and head.startswith(formats.GZIP):
        with suppress(zlib.error):
            inner = formats.of_signature(zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES))
            return inner if inner in formats.GZIPPED else None
    # Most raw files are TIFF files too, and the oldest ND2 files are JPEG 2000 containers.
    named = formats.of_path(path) if path else None
    if format == "tiff" and named is None and _DNG_VERSION.search(head):
        return "raw"
    return named if (format, named) in (("tiff", "raw"), ("jp2", "nd2")) else format


def _without_signature(file: BinaryIO, head: bytes, path: Path | None) -> str:
    if not head:
        raise TvcliError("the file is empty; check the program that made it")
    for unread in formats.UNREAD:
        if re.match(unread.signature, head, re.DOTALL):
            raise TvcliError(f"this is {unread.name}; {unread.remedy}")
    from tvcli.io.plugins.text.table import is_numeric, is_text

    named = formats.of_path(path) if path else None
    if named in formats.TEXT and is_text(head):
        return named
    if is_numeric(head):
        return "txt"
    if named in ("dicom", "mrc", "raw") and not is_text(head):
        return named  # old files of these formats have no signature
    from tvcli.io.plugins import pillow

    if pillow.recognises(file):
        return "other"
    known = ", ".join(name for name in formats.NAMES if name != "other")
    raise TvcliError(f"this is not an image or a signal; give one of {known}")
