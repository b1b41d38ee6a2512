"""Read an input, or only its headers. An input is a file, a store or a set of slices."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from tvcli.io.decoding import decode
from tvcli.io.slices import Slices, read_slices
from tvcli.picture.document import Document, Header, ReadOptions

Input: TypeAlias = Path | bytes | Slices

_DEFAULTS = ReadOptions()


def read(source: Input, options: ReadOptions = _DEFAULTS) -> Document:
    """The pictures in an input, upright. The content decides the format."""
    return _read(source, options, None)


def inspect(source: Input, options: ReadOptions = _DEFAULTS) -> Header:
    """The shape, type and memory need of an input's pictures, from its headers.

    It checks `max_pixels` and ignores `max_memory`. A codec that declares nothing is run in full.
    """

    def stop(header: Header) -> None:
        raise _HeaderFound(header)

    try:
        document = _read(source, replace(options, max_memory=None), stop)
    except _HeaderFound as found:
        return found.header
    pictures = tuple(picture.header for picture in document.pictures)
    memory = sum(picture.nbytes for picture in pictures)
    return Header(document.format, pictures, memory, memory)


class _HeaderFound(BaseException):
    """Stops a codec before it decodes. It is no `Exception`, so no codec takes it for damage."""

    def __init__(self, header: Header) -> None:
        self.header = header


def _read(
    source: Input, options: ReadOptions, on_header: Callable[[Header], None] | None
) -> Document:
    if isinstance(source, Slices):
        return read_slices(source, options, on_header)
    return decode(source, options, on_header)
