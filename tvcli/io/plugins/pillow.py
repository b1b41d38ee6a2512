"""The pixels of JPEG, WebP, GIF and BMP, through imageio's own plugin, and the lesser formats."""

import io
from functools import cached_property
from typing import Any, BinaryIO

import imageio.v3 as iio
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageSequence

from tvcli.errors import TvcliError
from tvcli.io import exif
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Plugin
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture
from tvcli.picture.layout import Layout

Image.MAX_IMAGE_PIXELS = None  # The user's own limit applies instead.

# These are drawings, or hold more than Pillow returns, or are formats that it only recognises.
_EXCLUDED = {"BUFR", "EPS", "FITS", "GRIB", "HDF5", "IPTC", "MPEG", "PCD", "PSD", "WMF"}
_EIGHT_BITS = {"1", "L", "LA", "P", "PA", "RGB", "RGBA"}


class PillowPlugin(Plugin):
    """TGA, PCX, QOI, SGI and the like. It is also the base of the formats with 8-bit frames."""

    @cached_property
    def _image(self) -> Any:
        """Pillow's own header, which tells whether the samples would be cut to 8 bits."""
        return Image.open(self.file)

    def read_header(self) -> Header:
        image = self._image
        size = getattr(image, "n_frames", 1), image.height, image.width
        if image.mode not in _EIGHT_BITS:
            if len(image.getbands()) > 1:
                raise TvcliError(f"{image.format} in {image.mode} is not read; convert it to TIFF")
            header = axes.frames_header(*size, 1, np.float32)
            return self.describe([header], 3 * header.nbytes)
        if any(tile[0] == "SGI16" or ";16B" in str(tile[3]) for tile in image.tile):
            raise TvcliError(
                f"this {image.format} file has 16 bits, and only 8 could be read; "
                "convert it with `magick FILE out.tif`"
            )
        return self.describe_frames(*size)

    def read(self) -> Document:
        if self._image.mode in _EIGHT_BITS:
            return self.document(self.frames(self.content[:])[0])
        image, is_stack = self._image, len(self.header.shape) > 2
        stack = np.array(
            [np.array(f) for f in ImageSequence.Iterator(image)] if is_stack else image
        )
        pixels = np.asarray(stack, stack.dtype.newbyteorder("="))
        return self.document(Picture(pixels, Layout("IYX"[-pixels.ndim :])))

    def describe_frames(self, count: int, height: int, width: int) -> Header:
        header = axes.frames_header(count, height, width, 4, np.uint8)
        return self.describe([header], (count + 2) * height * width * 8 + 2 * len(self.content))

    def frames(self, content: bytes, icc: bytes | None = None) -> tuple[Picture, dict[str, Any]]:
        """Every frame as it is shown, and what Pillow says of the first."""
        stack, infos = np.empty(self.header.shape, np.uint8), []
        with opened(content) as image:
            for index, frame in enumerate(stack.reshape(-1, *stack.shape[-3:])):
                decoded = image.read(index=index, mode="RGBA", writeable_output=False)
                if decoded.shape != frame.shape:
                    raise DamageError("a frame has another size than the header says")
                frame[...] = decoded
                infos.append(image.metadata(index=index))
        info, is_animated = infos[0], len(infos) > 1
        metadata = Metadata(
            icc=icc or info.get("icc_profile") or None,
            xmp=info.get("xmp") or None,
            durations=tuple(float(i.get("duration", 0)) for i in infos) if is_animated else None,
            bits=1 if info["mode"] == "1" else None,
        )
        pixels = _without_unused_samples(stack, info["mode"], metadata.icc)
        return axes.frames_picture(pixels, exif.attach(metadata, info.get("exif"))), info


def _without_unused_samples(rgba: NDArray[Any], mode: str, icc: bytes | None) -> NDArray[Any]:
    """Drop alpha unless the file has it, and keep one sample of a grey palette."""
    alpha = mode == "RGBA" or rgba[..., 3].min() < 255
    if mode not in ("RGB", "RGBA") and not icc and (rgba[..., :1] == rgba[..., 1:3]).all():
        return rgba[..., ::3] if alpha else rgba[..., :1]
    return rgba if alpha else rgba[..., :3]


def recognises(file: BinaryIO) -> bool:
    try:
        return Image.open(file).format not in _EXCLUDED
    except Exception:  # Some of Pillow's readers try any file, and fail in any way.
        return False


def opened(content: bytes) -> Any:
    return iio.imopen(io.BytesIO(content), "r", plugin="pillow")


def encode(frame: NDArray[Any], format: str, **options: Any) -> bytes:
    """One frame, with axes YXS, as a file."""
    frame = frame[..., 0] if frame.shape[-1] == 1 else frame
    return bytes(iio.imwrite("<bytes>", frame, plugin="pillow", extension=f".{format}", **options))
