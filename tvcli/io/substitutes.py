"""Choose the format to write for an input whose own format is only read."""

from collections.abc import Sequence
from pathlib import Path

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.io import plugins
from tvcli.io.identifying import sniff
from tvcli.io.reading import inspect
from tvcli.picture.document import Document, Header, PictureHeader


def default_format(read: Document | Header) -> str:
    """The format to write when the user names none."""
    if read.format in formats.WRITABLE:
        return read.format
    headers = read.pictures if isinstance(read, Header) else [each.header for each in read.pictures]
    return _first_that_holds(read.format, headers)[0]


def substitute(path: Path) -> tuple[str, str] | None:
    """The format and extension for the result of `path`, or None if it can keep its own."""
    named = formats.of_path(path)
    if named in formats.WRITABLE or not path.is_file():
        return None
    try:
        if named is None and sniff(path) in formats.WRITABLE:
            return None
        header = inspect(path)
    except (OSError, TvcliError):  # reading the file will report this
        return _first_that_holds(named, []) if named else None
    if header.format in formats.WRITABLE:
        return None
    return _first_that_holds(header.format, header.pictures)


def _first_that_holds(format: str, pictures: Sequence[PictureHeader]) -> tuple[str, str]:
    for extension in formats.FORMATS[format].substitutes:
        name = str(formats.of_path("result" + extension))
        holds = plugins.load(name).HOLDS
        if all(
            (holds.dtypes is None or each.dtype.name in holds.dtypes)
            and (holds.alpha or each.layout.alpha is None)
            for each in pictures
        ):
            break
    return name, extension
