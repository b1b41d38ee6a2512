"""Read an input, or only its headers. An input is a file, a store or a set of slices."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TypeAlias

from tvcli import formats
from tvcli.errors import MemoryLimitError
from tvcli.io import plugins, sidecars
from tvcli.io.failures import explained
from tvcli.io.identifying import identify
from tvcli.io.plugins import Header, Plugin
from tvcli.io.slices import Slices, Volume
from tvcli.picture import orientation
from tvcli.picture.document import Document, ReadOptions

Input: TypeAlias = Path | bytes | Slices

_DEFAULTS = ReadOptions()


def inspect(source: Input, options: ReadOptions = _DEFAULTS) -> Header:
    """The shape, type and memory need of an input's pictures. It ignores `max_memory`."""
    options = replace(options, max_memory=None)
    if isinstance(source, Slices):
        return _within_limits(Volume(source, options, inspect, read).header, options)
    with _opened(source, options) as plugin:
        return _within_limits(plugin.properties(), options)


def read(source: Input, options: ReadOptions = _DEFAULTS) -> Document:
    """The pictures in an input, upright. The content decides the format."""
    if isinstance(source, Slices):
        volume = Volume(source, options, inspect, read)
        _within_limits(volume.header, options)
        return volume.read()
    with _opened(source, options) as plugin:
        _within_limits(plugin.properties(), options)
        document = plugin.read()
    if isinstance(source, Path) and document.format in sidecars.FORMATS:
        document = sidecars.apply(document, source, options)
    return replace(document, pictures=tuple(map(orientation.as_shown, document.pictures)))


def _within_limits(header: Header, options: ReadOptions) -> Header:
    options.check_pixels(sum(picture.pixel_count for picture in header.pictures))
    if options.max_memory is not None and header.least_memory > options.max_memory:
        raise MemoryLimitError(header.least_memory)
    return header


@contextmanager
def _opened(source: Path | bytes, options: ReadOptions) -> Iterator[Plugin]:
    path = source if isinstance(source, Path) else None
    with ExitStack() as stack:
        resource: BinaryIO | Path
        if path and formats.is_store(path):
            format, resource = "zarr", path.absolute()
        else:
            with explained(None):
                format, resource = identify(stack.enter_context(_seekable(source)), path)
        plugin = plugins.imopen(resource, "r", format, options=options, path=path)
        with explained(format), plugin:
            yield plugin


def _seekable(source: Path | bytes) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if source.exists() and not source.is_file():
        return io.BytesIO(source.read_bytes())  # A pipe can be read only once, and cannot seek.
    return source.open("rb")
