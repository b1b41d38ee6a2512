"""Small files, made with other encoders than ours."""

import struct
import zlib
from io import BytesIO

import numpy as np
import tifffile
from PIL import Image, ImageCms, ImageOps

from tvcli import io

XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><title>Harbour</title></x:xmpmeta>'
ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def noise(shape, dtype="uint8", top=None):
    rng = np.random.default_rng(7)
    if np.dtype(dtype).kind == "f":
        return rng.normal(0, 100, shape).astype(dtype)
    info = np.iinfo(dtype)
    return rng.integers(info.min, top or info.max, shape, dtype, endpoint=True)


def ramp(height=24, width=32):
    """Smooth RGB that no turn or mirror maps to itself."""
    y, x = np.mgrid[:height, :width]
    return np.dstack([y * 200 // height, x * 200 // width, (x + y) * 3]).astype(np.uint8)


def pillow_bytes(image, format, **options):
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(stream := BytesIO(), format, **options)
    return stream.getvalue()


def tiff_bytes(array, **options):
    tifffile.imwrite(stream := BytesIO(), array, **options)
    return stream.getvalue()


def npy_bytes(array):
    np.save(stream := BytesIO(), array)
    return stream.getvalue()


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png_bytes(rows, width, depth, colour, *chunks, height=None):
    """A PNG whose rows are given as bytes."""
    header = struct.pack(">IIBBBBB", width, height or len(rows), depth, colour, 0, 0, 0)
    data = zlib.compress(b"".join(b"\0" + row for row in rows))
    body = [chunk(b"IHDR", header), *chunks, chunk(b"IDAT", data), chunk(b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(body)


def picture(content, **options):
    (only,) = io.read(content, io.ReadOptions(**options)).pictures
    return only


def rewritten(content, format=None, **options):
    """The bytes and the warnings of reading a file and writing it again."""
    document = io.read(content, io.ReadOptions(**options))
    warnings = io.write(document, stream := BytesIO(), format or document.format)
    return stream.getvalue(), warnings


def losses(content, format=None):
    warnings = [*io.read(content).warnings, *rewritten(content, format)[1]]
    return [warning for warning in warnings if isinstance(warning, io.Loss)]


def opened(content):
    return Image.open(BytesIO(content))


def shown(content):
    return np.asarray(ImageOps.exif_transpose(opened(content)).convert("RGB"), int)


def tiff_file(content):
    return tifffile.TiffFile(BytesIO(content))
