"""AVIF. Output is lossless unless it is given a quality.

Samples of 10 or 12 bits are spread over 16, so that the picture looks the same in any format.
"""

import io
import struct
from dataclasses import replace
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL.AvifImagePlugin import AvifImageFile

from tvcli.io import exif
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.io.plugins.avif import boxes
from tvcli.io.plugins.avif.boxes import Box
from tvcli.picture import axes, orientation
from tvcli.picture.document import ColorTags, Document, Loss, Metadata, Picture, Private

HOLDS = Holds(
    ("uint8", "uint16"),
    alpha=True,
    longest_side=16384,
    lossy=True,
    encoder_bytes_per_pixel=100,
    keeps=("icc", "exif", "xmp", "color_tags", "maximum"),
)

_SPEED = 9  # of 10; slower settings take many times as long as the denoising
_KEPT = (*boxes.TRANSFORMS, b"pasp", b"clli", b"mdcv")  # also pixel shape and HDR light levels
_SRGB = ColorTags(1, 13)


class _OriginalAvif(NamedTuple):
    bits: int
    properties: list[Box]
    """Those that stay true of the result."""
    crop: tuple[slice, slice] | None
    """The rows and columns that a viewer shows, before it turns them."""


def read(source: InputFile) -> Document:
    content = source.whole()
    image = AvifImageFile(io.BytesIO(content))
    (width, height), frames = image.size, image.n_frames
    found = boxes.properties(content)
    bits = _depth(found)
    header = axes.frames_header(frames, height, width, len(image.mode), "u1" if bits == 8 else "u2")
    source.declare([header], 3 * header.nbytes)
    pixels = imagecodecs.avif_decode(content)
    names = "TYXS"[frames == 1 :][: pixels.ndim]
    if (pixels.dtype == np.uint8) != (bits == 8):
        raise ValueError("the depth of the samples is not stated")
    if bits > 8:
        pixels = _rescaled(pixels, 2**bits - 1, 65535)
    tags = next((box.body[4:8] for box in found if box.body[:4] == b"nclx"), None)
    kept = [box for box in found if box.kind in _KEPT]
    stored = _OriginalAvif(bits, kept, _crop(dict(kept).get(b"clap"), height, width))
    metadata = Metadata(
        icc=image.info.get("icc_profile"),
        xmp=image.info.get("xmp"),
        color_tags=ColorTags.unless_srgb(*struct.unpack(">2H", tags)) if tags else None,
        durations=tuple(_duration(image, k) for k in range(frames)) if frames > 1 else None,
        private=Private("avif", stored),
    )
    layout = axes.plain(names, pixels.shape[-1] if "S" in names else 1)
    picture = Picture(pixels, layout, exif.attach(metadata, image.info.get("exif")))
    losses = (Loss("the gain map is left out"),) if boxes.has_gain_map(content) else ()
    return Document((picture,), source.format, losses)


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    metadata, pixels = picture.metadata, picture.pixels[0]
    own: _OriginalAvif | None = picture.private("avif")
    bits, warnings = 8, list[str]()
    if pixels.dtype == np.uint16:
        white = int(picture.layout.maximum or 65535)
        bits = 10 if white == 1023 or (own and own.bits == 10) else 12
        if white > 4095 and not (own and own.bits > 8):
            warnings.append(Loss("AVIF holds 12 bits, so the samples were rounded; PNG keeps 16"))
        pixels = _rescaled(pixels, white, 2**bits - 1)
    elif picture.layout.maximum:
        pixels = _rescaled(pixels, int(picture.layout.maximum), 255)
    tags = metadata.color_tags or (ColorTags(2, 2) if metadata.icc else _SRGB)  # 2 is unspecified
    content = imagecodecs.avif_encode(
        np.ascontiguousarray(pixels[..., 0] if pixels.shape[-1] == 1 else pixels),
        target.quality,
        speed=_SPEED,
        bitspersample=bits,
        primaries=tags.primaries,
        transfer=tags.transfer,
    )
    added = [Box(b"colr", b"prof" + metadata.icc)] if metadata.icc else []
    added += own.properties if own else []
    target.file.write(boxes.amended(bytes(content), added, metadata.exif, metadata.xmp))
    return warnings


def _depth(properties: list[Box]) -> int:
    """The bits of a sample, from the list of depths or else from the AV1 configuration."""
    found = dict(properties)
    if b"pixi" in found:
        return found[b"pixi"][5]
    flags = found.get(b"av1C", bytes(3))[2]
    return 12 if flags & 0x20 else 10 if flags & 0x40 else 8


def _rescaled(pixels: NDArray[Any], white: int, new_white: int) -> NDArray[Any]:
    table = np.rint(np.arange(white + 1) * (new_white / white)).astype(pixels.dtype)
    return np.asarray(table.take(pixels, mode="clip"))


def _duration(image: AvifImageFile, frame: int) -> float:
    image.seek(frame)
    image.load()
    return float(image.info["duration"])


def _crop(aperture: bytes | None, height: int, width: int) -> tuple[slice, slice] | None:
    """A clean aperture is four fractions: its width and height, and its centre's offsets."""
    if aperture is None:
        return None
    wide, high, right, down = (a / b for a, b in struct.iter_unpack(">iI", aperture))
    top, left = round((height - high) / 2 + down), round((width - wide) / 2 + right)
    return slice(top, top + round(high)), slice(left, left + round(wide))


def translate(picture: Picture, holds: Holds) -> Picture:
    """The part that a viewer shows, since other formats cannot say that the rest is hidden."""
    stored: _OriginalAvif = picture.private("avif")
    if stored.crop is None:
        return picture
    turned = orientation.as_stored(picture)
    key = (slice(None),) * picture.axes.index("Y") + stored.crop
    return orientation.as_shown(replace(turned, pixels=turned.pixels[key]))
