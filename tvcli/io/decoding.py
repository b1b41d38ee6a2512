"""Run the right codec on one file or store, and put its failures into the user's words."""

import errno
import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.io import plugins, sidecars
from tvcli.io.identifying import identify
from tvcli.io.plugins import InputFile
from tvcli.picture import orientation
from tvcli.picture.document import Document, Header, ReadOptions


def decode(
    source: Path | bytes, options: ReadOptions, on_header: Callable[[Header], None] | None = None
) -> Document:
    """The pictures in a file, upright."""
    path = source if isinstance(source, Path) else None
    file: BinaryIO
    with ExitStack() as stack:
        with explained(None):
            if path and formats.is_store(path):
                format, file = "zarr", io.BytesIO()
            else:
                format, file = identify(stack.enter_context(_opened(source)), path)
        codec = plugins.load(format)
        with explained(format):
            document = codec.read(
                InputFile(file, format, options, codec.HOLDS.streams, on_header, path)
            )
    if not document.pictures or any(0 in picture.pixels.shape for picture in document.pictures):
        raise TvcliError("the file holds no pixels; check the program that made it")
    if path and format in sidecars.FORMATS:
        document = sidecars.apply(document, path)
    return replace(document, pictures=tuple(map(orientation.as_shown, document.pictures)))


@contextmanager
def explained(format: str | None) -> Iterator[None]:
    """Turn any failure to read a file of `format` into a `TvcliError`."""
    try:
        yield
    except TvcliError:
        raise
    except MemoryError:
        raise TvcliError(
            "the pixels do not fit in memory; set --max-memory, or use a larger machine"
        ) from None
    except Exception as error:
        # Decoders meet damage with any exception at all, from IndexError to struct.error.
        raise TvcliError(_explain(error, format)) from error


def _opened(source: Path | bytes) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if source.exists() and not source.is_file():
        return io.BytesIO(source.read_bytes())  # a pipe can be read only once, and cannot seek
    return source.open("rb")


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
    kind = f"{format.upper()} file" if format and format != "other" else "file"
    if re.search("unsupported|not supported", detail, re.IGNORECASE):
        return f"this kind of {kind} is not read ({detail}); convert it to a plain TIFF or PNG"
    return f"this {kind} is damaged or cut short ({detail}); get a good copy, or save it again"
