"""One module for each family of formats. Each is imported when a file first needs it.

To add a format, write a module that satisfies `Codec` and list it in `tvcli.formats`.
"""

import gzip
import io
import math
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple, Protocol, cast

import numpy as np

from tvcli import formats
from tvcli.errors import MemoryLimitError, TvcliError
from tvcli.io import quiet  # noqa: F401, it must be imported before any library warns
from tvcli.picture.disk import DiskArray, blank_array, block_keys
from tvcli.picture.document import Document, Header, Picture, PictureHeader, ReadOptions
from tvcli.picture.layout import Layout, Pixels


class InputFile(NamedTuple):
    """An open file that is to be decoded."""

    file: BinaryIO
    format: str
    options: ReadOptions
    streams: bool = False
    """Whether the codec can leave pixels on disk."""
    on_header: Callable[[Header], None] | None = None
    path: Path | None = None
    """Where the input is, unless it came as bytes. A store has only this, and an empty `file`."""

    def declare(self, pictures: Sequence[PictureHeader], memory: int, block: int = 0) -> bool:
        """State what the headers say, once, before decoding. False if pixels must stay on disk.

        `memory` is the bytes that decoding into memory takes at its peak. A codec that streams
        gives as `block` the bytes that it needs even so. `io.inspect` stops the codec here.
        """
        pixels = sum(picture.pixel_count for picture in pictures)
        least = min(block, memory) if self.streams else memory
        in_memory = self.admit(pixels, memory)
        if self.on_header:
            self.on_header(Header(self.format, tuple(pictures), memory, least))
        if not in_memory and least > (self.options.max_memory or 0):
            raise MemoryLimitError(least)
        return in_memory

    def admit(self, pixels: int, nbytes: int) -> bool:
        """Check a count against the user's limits. False if the pixels must stay on disk."""
        if pixels > self.options.max_pixels:
            raise TvcliError(
                f"the header claims {pixels:,} pixels, over the limit of "
                f"{self.options.max_pixels:,}; if that is right, raise --max-pixels"
            )
        if self.options.max_memory is None or nbytes <= self.options.max_memory:
            return True
        if not self.streams:
            raise MemoryLimitError(nbytes)
        return False

    def require(self, nbytes: int) -> None:
        """Check that the file is as long as its header implies."""
        position = self.file.tell()
        if (short := nbytes - self.file.seek(0, io.SEEK_END)) > 0:
            raise ValueError(f"{short:,} bytes are missing")
        self.file.seek(position)

    def whole(self) -> bytes:
        """The content of the file, for a library that takes bytes."""
        self.file.seek(0)
        return self.file.read()

    def array(
        self, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int, layout: Layout
    ) -> Pixels:
        """Declare and read a file's only picture, which lies at `offset` as a plain C array."""
        header = PictureHeader(shape, dtype.newbyteorder("="), layout)
        in_memory = self.declare([header], header.nbytes)
        if not isinstance(self.file, gzip.GzipFile):
            self.require(offset + header.nbytes)
            on_disk = DiskArray(self.reopen(), shape, dtype, offset)
            return on_disk[()] if in_memory else on_disk
        pixels = blank_array(shape, header.dtype, in_memory, self.options.scratch)
        self.file.seek(offset)
        for key in block_keys(pixels):
            inner = shape[len(key) :]
            rows = cast("slice", key[-1])
            size = (rows.stop - rows.start) * math.prod(inner) * dtype.itemsize
            if len(content := self.file.read(size)) < size:
                raise ValueError("the pixels end too soon")
            pixels[key] = np.frombuffer(content, dtype).reshape(-1, *inner)
        self.file.read(1)  # reaching the end makes gzip verify its checksum
        return pixels

    def reopen(self) -> BinaryIO:
        """A second handle, for pixels that stay in the file after it has been read."""
        if isinstance(self.file, io.BytesIO):
            return io.BytesIO(self.file.getvalue())
        return io.FileIO(self.file.name)


class OutputFile(NamedTuple):
    """An open file that is to be written."""

    file: BinaryIO
    format: str
    quality: int | None = None
    name: str | None = None
    """The output's file name, without its folder, if it has one."""
    derivation: str = "tvcli"
    """How the pixels were made, for a format that records it. It is the same for a whole run."""


class Holds(NamedTuple):
    """What a format can store. Pictures are checked against it, and converted to suit it."""

    dtypes: tuple[str, ...] | None = None
    """None for any."""
    shape: Literal["signal", "image", "animation", "array"] = "image"
    """An image or an animation reaches the writer as grey or RGB frames, with axes TYXS."""
    alpha: bool = False
    grey: bool = True
    """Whether grey is stored as such. If it becomes RGB, a grey ICC profile no longer fits."""
    several: bool = False
    """Whether it stores several pictures, even if they came from another format."""
    models: tuple[str, ...] = ()
    longest_side: int = 2**31 - 1
    keeps: tuple[str, ...] = ()
    """The fields of `Metadata` and `Layout` that it stores."""
    axes: str | None = None
    """For an array: the only axes that it has, in its order. None for any."""
    only_own: bool = False
    """Whether it can be written only from a file of its own, and with the same sample type."""
    lossy: bool = False
    """Whether its encoder takes a quality."""
    streams: bool = False
    """Whether it is read and written a part at a time, however large the file is."""
    encoder_copies: int = 3
    """How many times the picture's bytes an encoder that does not stream holds at once."""
    encoder_bytes_per_pixel: int = 0
    """What such an encoder needs besides, to analyse the picture."""


class Codec(Protocol):
    """A format that is only read has no `write`, and neither has a store."""

    HOLDS: Holds

    def read(self, source: InputFile) -> Document:
        """Decode, after `source.declare`. Any exception but a `TvcliError` means damage."""

    def write(self, document: Document, target: OutputFile) -> list[str]:
        """Encode, and return warnings, with a `Loss` for each that `HOLDS` does not foresee."""


def translate(picture: Picture, holds: Holds) -> Picture:
    """Move private metadata into the fields of `Metadata` that the format of `holds` keeps.

    A codec that can do so defines a `translate` with this signature.
    """
    private = picture.metadata.private
    # The codec that read the picture has been imported. A stack of slices has none.
    own = private and getattr(sys.modules.get(f"{__name__}.{private.codec}"), "translate", None)
    return own(picture, holds) if own else picture


def load(format: str) -> Codec:
    """The codec of a format. Raises if the library that it needs is not installed."""
    entry = formats.FORMATS[format]
    try:
        return cast("Codec", import_module(f"{__name__}.{entry.codec}"))
    except ImportError as error:
        if entry.package is None:
            raise
        raise TvcliError(
            f"{format.upper()} needs the {entry.package} package; "
            f"install it with: pip install {entry.package}"
        ) from error
