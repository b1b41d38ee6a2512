"""The other formats that imageio reads, such as TGA, PCX, QOI and SGI.

imageio hands these to Pillow. Pillow is asked directly, since its header tells the size before
decoding, and whether the samples would be cut to 8 bits.
"""

from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageSequence

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, pillow
from tvcli.picture import axes
from tvcli.picture.document import Document, Picture
from tvcli.picture.layout import Layout

HOLDS = Holds()

# These are drawings, or hold more than Pillow returns, or are formats that it only recognises.
_EXCLUDED = {"BUFR", "EPS", "FITS", "GRIB", "HDF5", "IPTC", "MPEG", "PCD", "PSD", "WMF"}
_EIGHT_BITS = {"1", "L", "LA", "P", "PA", "RGB", "RGBA"}


def recognises(file: BinaryIO) -> bool:
    try:
        _open(file)
    except Exception:  # some of Pillow's readers try any file, and fail in any way
        return False
    return True


def read(source: InputFile) -> Document:
    image = _open(source.file)
    frames = getattr(image, "n_frames", 1)
    if image.mode in _EIGHT_BITS:
        if any(tile[0] == "SGI16" or ";16B" in str(tile[3]) for tile in image.tile):
            raise TvcliError(
                f"this {image.format} file has 16 bits, and only 8 could be read; "
                "convert it with `magick FILE out.tif`"
            )
        pillow.declare(source, frames, image.height, image.width)
        return Document((pillow.decode(image, frames)[0],), source.format)
    if len(image.getbands()) > 1:
        raise TvcliError(f"{image.format} in {image.mode} is not read; convert it to TIFF")
    header = axes.frames_header(frames, image.height, image.width, 1, "f4")
    source.declare([header], 2 * header.nbytes)
    stack = np.array(
        [image] if frames == 1 else [np.array(f) for f in ImageSequence.Iterator(image)]
    )
    pixels = np.asarray(stack[0] if len(stack) == 1 else stack, stack.dtype.newbyteorder("="))
    return Document((Picture(pixels, Layout("IYX"[-pixels.ndim :])),), source.format)


def _open(file: BinaryIO) -> Any:
    Image.init()
    file.seek(0)
    return Image.open(file, formats=[name for name in Image.ID if name not in _EXCLUDED])
