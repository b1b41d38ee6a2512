"""Put a failure to read into the user's words, and keep the libraries' own remarks quiet."""

import errno
import logging
import re
import struct
import threading
import traceback
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from tvcli.errors import Message, TvcliError, message

_LIBRARIES = (
    *("imagecodecs", "imageio", "PIL", "tifffile"),
    *("astropy", "mrcfile", "nd2", "nibabel", "pi_heif", "pydicom", "rawpy", "zarr"),
)
_REMEDIES = {
    errno.ENOENT: "check the name",
    errno.EISDIR: "name a file inside it",
    errno.ENOSPC: "make room to unpack it",
}
_thread = threading.local()


class DamageError(Exception):
    """The file breaks the rules of its format."""


_DAMAGE = (DamageError, EOFError, OSError, SyntaxError, struct.error, zlib.error)
"""The errors that mean damage. Pillow uses OSError and SyntaxError for it."""


@contextmanager
def as_damage(*errors: type[Exception]) -> Iterator[None]:
    """Name further errors that mean damage, for a block that only hands data to a parser."""
    try:
        yield
    except TvcliError:
        raise
    except errors as error:
        raise DamageError from error


@contextmanager
def explained(format: str | None) -> Iterator[None]:
    """Turn a refusal of a file into a `TvcliError`. A fault in our own code passes through."""
    try:
        yield
    except TvcliError:
        raise
    except MemoryError:
        remedy = Message("set --max-memory, or use a larger machine", "use a larger machine")
        raise TvcliError(message("the pixels do not fit in memory; {}", remedy)) from None
    except Exception as error:
        if text := _explain(error, format):
            raise TvcliError(text) from error
        raise


def _explain(error: Exception, format: str | None) -> str | None:
    if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
        remedy = _REMEDIES.get(error.errno, "check the file and its permissions")
        return f"{str(error.strerror).lower()}; {remedy}"
    library = _library_that_raised(error)
    is_damage = isinstance(error, _DAMAGE) or type(error).__module__.startswith(_LIBRARIES)
    if not (is_damage or library):
        return None
    cause = error.__cause__ or error  # imageio wraps what Pillow says in words of its own.
    text = re.sub(r"^b'(.*)'$", r"\1", str(cause))  # LibRaw's messages are bytes.
    detail = " ".join(re.sub(r"<[^>]*>", "", text).split())[:100] or type(cause).__name__
    kind = f"{format.upper()} file" if format and format != "other" else "file"
    if re.search("unsupported|not supported", detail, re.IGNORECASE):
        return f"this kind of {kind} is not read ({detail}); convert it to a plain TIFF or PNG"
    if is_damage:
        return f"this {kind} is damaged or cut short ({detail}); get a good copy, or save it again"
    return f"{library} cannot read this {kind} ({detail}); save it again, or convert it to TIFF"


def _library_that_raised(error: Exception) -> str | None:
    """The library inside which an error arose. None if it arose in tvcli."""
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        # The frames of a compiled module have only the path of its source.
        module = frame.f_globals.get("__name__") or frame.f_code.co_filename
        package = re.split("[./]", module)[0]
        if package == "tvcli" or package in _LIBRARIES:
            return None if package == "tvcli" else package
    return None


class _Collector(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        getattr(_thread, "records", []).append(record)


@contextmanager
def complaints() -> Iterator[list[logging.LogRecord]]:
    """The records that the libraries log from this thread while the block runs."""
    _thread.records = []
    try:
        yield _thread.records
    finally:
        del _thread.records


# The filters are permanent, because `warnings.catch_warnings` is not thread-safe.
for _library in _LIBRARIES:
    warnings.filterwarnings("ignore", module=_library)
    if _library != "astropy":  # It fails unless it is the first to ask for its logger.
        logging.getLogger(_library).addHandler(_Collector(logging.WARNING))
