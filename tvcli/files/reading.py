"""Find out what a file is, check its claims, and decode it."""

import errno
import io
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.files import codecs, orientation
from tvcli.files.codecs import Source
from tvcli.files.document import Document, Header, ReadOptions

_HEAD_BYTES = 4096
_DEFAULTS = ReadOptions()
_FOREIGN = {
    rb"....ftyp": "a HEIC, AVIF or video file; convert it to PNG or TIFF first",
    rb"....(jP  |JXL )|\xff\x0a|\xff\x4f\xff\x51": "JPEG 2000 or JPEG XL; convert it to TIFF first",
    rb"v/1\x01|8BPS|SIMPLE  =|.{128}DICM|\x89HDF": "a format that is not read; export it as TIFF",
    rb"%PDF": "a PDF; extract its images first",
    rb"PK\x03\x04": "a ZIP archive, as NPZ and XLSX files are; save the data as NPY or CSV",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
    rb"\s*<(\?xml|!DOCTYPE|!doctype|html|svg)": "HTML, SVG or XML; give an image made of pixels",
}


def sniff(path: Path) -> str | None:
    """The format of a file, by its first bytes. None if it is neither an image nor a signal.

    Text has no signature, so it counts only where it is named as a table and holds numbers.
    """
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if format := formats.of_signature(head):
        return format
    if (format := formats.of_path(path)) in formats.TEXT:
        from tvcli.files.codecs.text.table import is_numeric

        return format if is_numeric(head) else None
    return None


def read(source: Path | bytes, options: ReadOptions = _DEFAULTS) -> Document:
    """The pictures in a file, upright. The content decides the format."""
    document = _run_codec(source, options)
    return replace(document, pictures=tuple(map(orientation.as_shown, document.pictures)))


def inspect(source: Path | bytes, options: ReadOptions = _DEFAULTS) -> Header:
    """The shape, type and memory need of a file's pictures, from its headers.

    It checks `max_pixels` and ignores `max_memory`. A codec that declares nothing is run in full.
    """

    def stop(header: Header) -> None:
        raise _HeaderFound(header)

    try:
        document = _run_codec(source, replace(options, max_memory=None), stop)
    except _HeaderFound as found:
        return found.header
    pictures = tuple(picture.header for picture in document.pictures)
    memory = sum(picture.nbytes for picture in pictures)
    return Header(document.format, pictures, memory, memory)


class _HeaderFound(BaseException):
    """Stops a codec before it decodes. It is no `Exception`, so no codec takes it for damage."""

    def __init__(self, header: Header) -> None:
        self.header = header


def _run_codec(
    source: Path | bytes, options: ReadOptions, on_header: Callable[[Header], None] | None = None
) -> Document:
    format = None
    try:
        if isinstance(source, Path) and source.exists() and not source.is_file():
            source = source.read_bytes()  # a pipe can be read only once, and cannot seek
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            format = _identify(file.read(_HEAD_BYTES), source)
            file.seek(0)
            codec = codecs.load(format)
            document = codec.read(Source(file, format, options, codec.HOLDS.streams, on_header))
    except TvcliError:
        raise
    except MemoryError:
        raise TvcliError(
            "the pixels do not fit in memory; set --max-memory, or use a larger machine"
        ) from None
    except Exception as error:
        # Decoders meet damage with any exception at all, from IndexError to struct.error.
        raise TvcliError(_explain(error, format)) from error
    if not document.pictures or any(0 in picture.pixels.shape for picture in document.pictures):
        raise TvcliError("the file holds no pixels; check the program that made it")
    return document


def _identify(head: bytes, source: Path | bytes) -> str:
    if format := formats.of_signature(head):
        return format
    if not head:
        raise TvcliError("the file is empty; check the program that made it")
    for signature, advice in _FOREIGN.items():
        if re.match(signature, head, re.DOTALL):
            raise TvcliError(f"this is {advice}")
    from tvcli.files.codecs.text.table import is_numeric, is_text

    named = formats.of_path(source) if isinstance(source, Path) else None
    if named and named in formats.TEXT and is_text(head):
        return named
    if is_numeric(head):
        return "txt"
    raise TvcliError(f"this is not an image or a signal; give one of {', '.join(formats.NAMES)}")


def _explain(error: Exception, format: str | None) -> str:
    if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
        remedy = {
            errno.ENOENT: "check the name",
            errno.EISDIR: "name a file inside it",
            errno.ENOSPC: "make room to unpack it",
        }.get(error.errno, "check the file and its permissions")
        return f"{str(error.strerror).lower()}; {remedy}"
    cause = error.__cause__ or error  # imageio wraps what Pillow says in words of its own
    detail = " ".join(re.sub(r"<[^>]*>", "", str(cause)).split())[:100] or type(cause).__name__
    kind = f"{format.upper()} file" if format else "file"
    if re.search("unsupported|not supported", detail, re.IGNORECASE):
        return f"this kind of {kind} is not read ({detail}); convert it to a plain TIFF or PNG"
    return f"this {kind} is damaged or cut short ({detail}); get a good copy, or save it again"
