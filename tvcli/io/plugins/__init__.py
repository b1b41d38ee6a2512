"""One imageio plugin for each family of formats. Each is imported when a file first needs it.

To add a format, write a module `name` with a subclass of `Plugin` that is called `NamePlugin`, and
list it in the table of formats.
"""

import gzip
import io
import math
import mmap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Literal, NamedTuple, Self, cast

import imageio.v3 as iio
import numpy as np
from imageio.core.request import Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.io import copies, names
from tvcli.io.failures import DamageError
from tvcli.picture.disk import DiskArray, blank_array, block_keys
from tvcli.picture.document import Document, Loss, Picture, PictureHeader, ReadOptions
from tvcli.picture.layout import Pixels


@dataclass(kw_only=True)
class Header(ImageProperties):
    """What is known of a file before it is decoded. `shape` and `dtype` are its first picture's."""

    format: str
    pictures: tuple[PictureHeader, ...]
    memory: int
    """The bytes that decoding every picture into memory takes, the pixels included."""
    least_memory: int
    """The lowest `ReadOptions.max_memory` that works. Below `memory`, pixels stay on disk."""

    @classmethod
    def of(
        cls, format: str, pictures: Sequence[PictureHeader], memory: int, least: int
    ) -> "Header":
        if not pictures or any(0 in (picture.shape or [0]) for picture in pictures):
            raise TvcliError("the file holds no pixels; check the program that made it")
        if any(min(picture.shape) < 0 for picture in pictures):
            raise DamageError("its size is negative")
        shape, dtype, _ = pictures[0]
        least, every = min(least, memory), tuple(pictures)
        return cls(shape, dtype, format=format, pictures=every, memory=memory, least_memory=least)

    def fits(self, options: ReadOptions) -> bool:
        """Whether the pixels may be held in memory."""
        return options.max_memory is None or self.memory <= options.max_memory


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


class Plugin(PluginV3):
    """An open file. What it reads and writes is a `Document`: an array with its metadata.

    The header is read on entering a `with` block, since imageio would hide the cause of a failure
    in the constructor.
    """

    holds: ClassVar[Holds] = Holds()

    def __init__(
        self,
        request: Request,
        format: str = "",
        options: ReadOptions | None = None,
        path: Path | None = None,
        quality: int | None = None,
        derivation: str = "",
    ) -> None:
        """`derivation` says how the pixels were made, for the formats that record it."""
        super().__init__(request)
        self.format, self.options, self.path = format, options or ReadOptions(), path
        self.quality, self.derivation = quality, derivation
        self.warnings: list[str] = []
        self._dropped: list[str] = []

    def __enter__(self) -> Self:
        if self.request.mode.io_mode == "r":
            self.header = self.read_header()
        return self

    def properties(self, index: int = 0) -> Header:
        return self.header

    def read_header(self) -> Header:
        """What the headers say, as `describe` returns it. Nothing large is allocated."""
        raise NotImplementedError

    def read(self) -> Document:
        """The pictures as they are stored, as `document` returns them."""
        raise NotImplementedError

    def write(self, document: Document) -> None:
        """Encode a document that suits `holds`, and `lose` whatever else is not kept."""
        raise NotImplementedError

    @property
    def in_memory(self) -> bool:
        return self.header.fits(self.options)

    @property
    def file(self) -> BinaryIO:
        return self.request.get_file()

    @cached_property
    def content(self) -> bytes:
        """The whole file. It is mapped, so that reading the headers of a huge one costs little."""
        if isinstance(self.file, io.BytesIO):
            return self.file.getvalue()
        return cast("bytes", mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ))

    def describe(self, pictures: Sequence[PictureHeader], memory: int, block: int = 0) -> Header:
        """`memory` is the peak of decoding, and `block` is that when the pixels stay on disk."""
        return Header.of(self.format, pictures, memory, block if self.holds.streams else memory)

    def document(self, *pictures: Picture) -> Document:
        if self.options.drop_copies:
            pictures = tuple(
                replace(each, metadata=copies.from_metadata(each.metadata, self.keeps_copy))
                for each in pictures
            )
        if dropped := ", ".join(dict.fromkeys(self._dropped)):
            self.warn(f"dropped what could still show the old picture: {dropped}")
        return Document(pictures, self.format, tuple(dict.fromkeys(self.warnings)))

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)

    def lose(self, warning: str) -> None:
        """Say that something in the input will not be in the output."""
        self.warnings.append(Loss(warning))

    def lose_trailer(self, start: int) -> None:
        """Name the bytes from `start` on as a loss, unless they are padding."""
        if is_data(self.content[start:]) and self.keeps_copy("appended data"):
            self.lose("the data that follows the picture is left out")

    def keeps_copy(self, name: str) -> bool:
        """Whether to keep a part that may show the picture too. If not, the user is told."""
        if self.options.drop_copies:
            self._dropped.append(name)
        return not self.options.drop_copies

    def select(self, arrays: Mapping[int, str], pictures: Collection[int]) -> list[int]:
        """The numbers of the `arrays` to smooth: those that the user names, or else `pictures`."""
        if self.options.only_looks and self.options.select is None:
            return sorted(pictures) or list(arrays)[:1]
        return names.select(arrays, pictures, self.options.select, self.warnings)

    def require(self, nbytes: int) -> None:
        """Check that the file is as long as its header implies."""
        position = self.file.tell()
        # A gzipped file has to be unpacked to be measured, so that goes no further than it must.
        is_packed = isinstance(self.file, gzip.GzipFile)
        end = self.file.seek(nbytes) if is_packed else self.file.seek(0, io.SEEK_END)
        if (short := nbytes - end) > 0:
            raise DamageError(f"{short:,} bytes are missing")
        self.file.seek(position)

    def blank(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Pixels:
        """An array to decode into. It is on disk if the pixels do not fit in memory."""
        return blank_array(shape, dtype, self.in_memory, self.options.scratch)

    def array(self, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int) -> Pixels:
        """Pixels that lie at `offset` as a plain C array."""
        if not isinstance(self.file, gzip.GzipFile):
            self.require(offset + math.prod(shape) * dtype.itemsize)
            on_disk = DiskArray(self.reopen(), shape, dtype, offset)
            return on_disk[()] if self.in_memory else on_disk
        pixels = self.blank(shape, dtype.newbyteorder("="))
        self.file.seek(offset)
        for key in block_keys(pixels):
            inner, rows = shape[len(key) :], cast("slice", key[-1])
            size = (rows.stop - rows.start) * math.prod(inner) * dtype.itemsize
            if len(content := self.file.read(size)) < size:
                raise DamageError("the pixels end too soon")
            pixels[key] = np.frombuffer(content, dtype).reshape(-1, *inner)
        self.file.read(1)  # Reaching the end makes gzip verify its checksum.
        return pixels

    def reopen(self) -> BinaryIO:
        """A second handle, for pixels that stay in the file after it has been read."""
        if isinstance(self.file, io.BytesIO):
            return io.BytesIO(self.file.getvalue())
        return io.FileIO(self.file.name)


def is_data(trailer: bytes) -> bool:
    """Whether the bytes that follow a picture are more than padding."""
    return bool(trailer.strip(b"\0\xff\x1a \t\r\n"))


def imopen(resource: BinaryIO | Path, mode: str, format: str, **settings: Any) -> Plugin:
    """imageio is given an open file or an absolute path, since it takes some names for URLs."""
    opener: Any = iio.imopen
    return cast("Plugin", opener(resource, mode, plugin=load(format), format=format, **settings))


def load(format: str) -> type[Plugin]:
    """The plugin of a format. Raises if the library that it needs is not installed."""
    entry = formats.FORMATS[format]
    try:
        module = import_module(f"{__name__}.{entry.plugin}")
    except ImportError as error:
        if entry.package is None:
            raise
        raise TvcliError(
            f"{format.upper()} needs the {entry.package} package; "
            f"install it with: pip install {entry.package}"
        ) from error
    return cast("type[Plugin]", getattr(module, f"{entry.plugin.capitalize()}Plugin"))
