"""What a file holds, whatever its format."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import Message, TvcliError, in_python, message
from tvcli.picture.layout import Layout, Pixels
from tvcli.picture.scaling import PhysicalValues, Scaling

MAX_PIXELS = 8_000_000_000

Model: TypeAlias = Literal["CMYK", "Lab", "min-is-white"]


@dataclass(frozen=True)
class ReadOptions:
    axes: str | None = None
    """What the axes of an NPY, TIFF, FITS or Zarr array are, in place of what the file says."""
    column: str | None = None
    """The name of a text file's column, or its number from 1."""
    select: str | None = None
    """The arrays to read as pictures, in a file that has several: names or numbers, with commas."""
    drop_copies: bool = False
    """Whether to leave out thumbnails and all else that may show the picture a second time."""
    only_looks: bool = False
    """Whether nothing will be smoothed, so that a file of labels is as good as a picture."""
    max_pixels: int = MAX_PIXELS
    """The most pixels that a file may claim, over all its frames."""
    max_memory: int | None = None
    """The most bytes of pixels to hold. Larger files stay on disk, if their format streams."""
    scratch: Path | None = None
    """The folder in which a large compressed file is unpacked."""

    def check_pixels(self, count: int) -> None:
        if count > self.max_pixels:
            text = (
                "the header claims {:,} pixels, over the limit of {:,}; if so, raise {max_pixels}"
            )
            raise TvcliError(message(text, count, self.max_pixels))


class Loss(Message):
    """A warning that something in the input will not be in the output.

    Readers and writers return it among their other warnings. A caller that would replace the
    input must refuse instead.
    """

    def __new__(cls, text: str) -> Self:
        return super().__new__(cls, text, str(in_python(text)))


class PictureHeader(NamedTuple):
    """What is known of a picture before it is decoded.

    The shape is as stored, before any EXIF rotation. Where only decoding can tell, as with the
    colours of a GIF, it is the largest that the picture can have.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    layout: Layout

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def pixel_count(self) -> int:
        """The pixels of all frames. The samples of one pixel count once."""
        sizes = zip(self.layout.axes, self.shape, strict=True)
        return math.prod(size for axis, size in sizes if axis != "S")


class Private(NamedTuple):
    """The part of a file that only its own plugin can write again."""

    plugin: str
    value: Any
    names: tuple[str, ...] = ()
    """What to call its parts in the warning that another format does not keep them."""
    translate: Callable[["Picture", Any], "Picture"] | None = None
    """Moves its parts into the picture, as far as the `Holds` of another format allow."""

    @classmethod
    def of(cls, plugin: str, value: Any, parts: dict[str, Any], translate: Any = None) -> "Private":
        """`parts` says for each name whether the file has that part."""
        return cls(plugin, value, tuple(name for name in parts if parts[name]), translate)


class ColorTags(NamedTuple):
    """A colour space by its numbers in ITU-T H.273, as AVIF and HEIC give it."""

    primaries: int
    transfer: int

    @classmethod
    def unless_srgb(cls, primaries: int, transfer: int) -> "ColorTags | None":
        """None for sRGB and for unspecified (2), which is what a file without tags is taken for."""
        return None if primaries in (1, 2) and transfer in (2, 13) else cls(primaries, transfer)


@dataclass(frozen=True)
class Metadata:
    """What a file says about a picture that does not affect how it is restored."""

    icc: bytes | None = None
    exif: bytes | None = None
    """A TIFF header and its directories, without the prefix that JPEG adds."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    """Along X and Y."""
    comment: bytes | None = None
    """As it was stored, since most formats name no encoding."""
    orientation: int = 1
    """The EXIF code for how the file stored the pixels. A `Picture` holds them upright."""
    model: Model | None = None
    """What the samples are, where they are neither grey nor RGB nor unnamed bands."""
    bits: int | None = None
    """The depth of a file with under 8 bits a sample, whose values are spread over 0 to 255."""
    durations: tuple[float, ...] | None = None
    """How long each frame of an animation shows, in milliseconds."""
    time_step: float | None = None
    """The seconds from one time point to the next."""
    plays: int = 0
    """How often an animation plays; 0 is for ever."""
    channel_names: tuple[str, ...] | None = None
    color_tags: ColorTags | None = None
    scaling: Scaling | None = None
    """What the samples measure, in the formats whose values are physical quantities."""
    affine: NDArray[np.float64] | None = None
    """The 4×4 matrix from a voxel's X, Y and Z to a patient's right, front and top, in mm."""
    private: Private | None = None


@dataclass(frozen=True)
class Picture:
    """One array of pixels: an image, a stack, an animation or a signal."""

    pixels: Pixels
    layout: Layout
    metadata: Metadata = Metadata()

    @property
    def axes(self) -> str:
        return self.layout.axes

    @property
    def header(self) -> PictureHeader:
        return PictureHeader(self.pixels.shape, self.pixels.dtype, self.layout)

    def size(self, axis: str) -> int:
        """The length of an axis; 1 if there is none of that name."""
        return self.pixels.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def frames(self) -> int:
        """The number of planes, counting a pixel's samples as one."""
        return math.prod(self.pixels.shape) // math.prod(self.size(axis) for axis in "YXS")

    @property
    def durations(self) -> tuple[float, ...]:
        """How long to show each frame, in milliseconds, even if the file did not say."""
        return self.metadata.durations or (1000 * (self.time_step or 0.1),) * self.frames

    @property
    def time_step(self) -> float | None:
        """The file's time step, if the picture has several time points."""
        step = self.metadata.time_step
        return step if step and 0 < step < math.inf and self.size("T") > 1 else None

    def private(self, plugin: str) -> Any:
        """What `plugin` kept for itself, if it was the one to read this picture."""
        private = self.metadata.private
        return private.value if private and private.plugin == plugin else None

    def physical(self) -> "Picture":
        """The picture as floats with its scaling applied, and with NaN where data is missing."""
        scaling = self.metadata.scaling or Scaling(self.pixels.dtype)
        values = PhysicalValues(self.pixels, scaling, self.layout.nodata)
        picture = self.with_pixels(values, nodata=None, maximum=None)
        return picture.with_metadata(scaling=Scaling(values.dtype))

    def with_pixels(self, pixels: Pixels, **layout: Any) -> "Picture":
        return replace(self, pixels=pixels, layout=replace(self.layout, **layout))

    def with_metadata(self, **changes: Any) -> "Picture":
        return replace(self, metadata=replace(self.metadata, **changes))


def on_one_scale(first: Picture, second: Picture) -> tuple[Picture, Picture]:
    """Two pictures to compare: in physical values if their stored values mean different things.

    Floats with no scaling of their own are physical values, and such integers are stored ones,
    because that is what a conversion writes.
    """
    scalings = {
        (scaling.slope, scaling.intercept) if (scaling := each.metadata.scaling) else (1, 0)
        for each in (first, second)
        if each.metadata.scaling or each.pixels.dtype.kind == "f"
    }
    return (first.physical(), second.physical()) if len(scalings) > 1 else (first, second)


@dataclass(frozen=True)
class Document:
    """A file's pictures. There are several where its series or pages differ in size or kind."""

    pictures: tuple[Picture, ...]
    format: str
    warnings: tuple[str, ...] = ()
    """The reader's warnings. Each one about something that it left out is a `Loss`."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """The first picture, which is what imageio's own `imread` then returns."""
        return np.asarray(self.pictures[0].pixels[()], dtype)


class Arrangement(NamedTuple):
    """How slices or frames stack into one picture."""

    order: tuple[int, ...]
    """Their indices, in the order in which they are stacked."""
    shape: tuple[int, ...]
    """The lengths of the stacked axes, which they fill in C order."""
    layout: Layout
    """It starts with the names of the stacked axes, and has the voxel size."""
    affine: NDArray[np.float64] | None = None
    warnings: tuple[str, ...] = ()
