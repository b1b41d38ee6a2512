"""AVIF. Output is lossless unless it is given a quality.

Samples of 10 or 12 bits are spread over 16, so that the picture looks the same in any format.
"""

import struct
from dataclasses import replace
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL.AvifImagePlugin import AvifImageFile

from tvcli.io import exif
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.io.plugins.avif import boxes
from tvcli.io.plugins.avif.boxes import Box
from tvcli.picture import axes, orientation
from tvcli.picture.document import ColorTags, Document, Metadata, Picture, Private

_SPEED = 9  # of 10; slower settings take many times as long as the denoising
_KEPT = (*boxes.TRANSFORMS, b"pasp", b"clli", b"mdcv")  # also pixel shape and HDR light levels
_SRGB, _UNSPECIFIED = ColorTags(1, 13), ColorTags(2, 2)


class _OriginalAvif(NamedTuple):
    bits: int
    properties: list[Box]
    """Those that stay true of the result."""
    crop: tuple[slice, slice] | None
    """The rows and columns that a viewer shows, before it turns them."""


class AvifPlugin(Plugin):
    holds = Holds(
        ("uint8", "uint16"),
        alpha=True,
        longest_side=16384,
        lossy=True,
        encoder_bytes_per_pixel=100,
        keeps=("icc", "exif", "xmp", "color_tags", "maximum"),
    )

    def read_header(self) -> Header:
        self._image = image = AvifImageFile(self.file)
        self._boxes = boxes.properties(self.content)
        dtype = np.uint8 if _depth(self._boxes) == 8 else np.uint16
        header = axes.frames_header(image.n_frames, *image.size[::-1], len(image.mode), dtype)
        return self.describe([header], 3 * header.nbytes + len(self.content))

    def read(self) -> Document:
        image, bits, frames = self._image, _depth(self._boxes), self._image.n_frames
        pixels = imagecodecs.avif_decode(self.content)
        if pixels.dtype != self.header.dtype:
            raise DamageError("the depth of the samples is not stated")
        if bits > 8:
            pixels = _rescaled(pixels, 2**bits - 1, 65535)
        tags = next((box.body[4:8] for box in self._boxes if box.body[:4] == b"nclx"), None)
        kept = [box for box in self._boxes if box.kind in _KEPT]
        stored = _OriginalAvif(bits, kept, _crop(dict(kept).get(b"clap"), *image.size[::-1]))
        metadata = Metadata(
            icc=image.info.get("icc_profile"),
            xmp=image.info.get("xmp"),
            color_tags=ColorTags.unless_srgb(*struct.unpack(">2H", tags)) if tags else None,
            durations=tuple(_duration(image, k) for k in range(frames)) if frames > 1 else None,
            private=Private("avif", stored, translate=_cropped),
        )
        if boxes.mentions(self.content, b"tmap") and self.keeps_copy("gain map"):
            self.lose("the gain map is left out")
        if boxes.mentions(self.content, b"thmb"):
            self.keeps_copy("thumbnail")
        names = "TYXS"[frames == 1 :][: pixels.ndim]
        layout = axes.plain(names, pixels.shape[-1] if "S" in names else 1)
        return self.document(Picture(pixels, layout, exif.attach(metadata, image.info.get("exif"))))

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        metadata, pixels, bits = picture.metadata, picture.pixels[0], 8
        own: _OriginalAvif | None = picture.private("avif")
        if pixels.dtype == np.uint16:
            white = int(picture.layout.maximum or 65535)
            bits = 10 if white == 1023 or (own and own.bits == 10) else 12
            if white > 4095 and not (own and own.bits > 8):
                self.lose("AVIF holds 12 bits, so the samples were rounded; PNG keeps 16")
            pixels = _rescaled(pixels, white, 2**bits - 1)
        elif picture.layout.maximum:
            pixels = _rescaled(pixels, int(picture.layout.maximum), 255)
        tags = metadata.color_tags or (_UNSPECIFIED if metadata.icc else _SRGB)
        content = imagecodecs.avif_encode(
            np.ascontiguousarray(pixels[..., 0] if pixels.shape[-1] == 1 else pixels),
            self.quality,
            speed=_SPEED,
            bitspersample=bits,
            primaries=tags.primaries,
            transfer=tags.transfer,
        )
        added = [Box(b"colr", b"prof" + metadata.icc)] if metadata.icc else []
        added += own.properties if own else []
        self.file.write(boxes.amended(bytes(content), added, metadata.exif, metadata.xmp))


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
    wide, high, right, down = (a / (b or 1) for a, b in struct.iter_unpack(">iI", aperture))
    top, left = round((height - high) / 2 + down), round((width - wide) / 2 + right)
    return slice(top, top + round(high)), slice(left, left + round(wide))


def _cropped(picture: Picture, _: Holds) -> Picture:
    """The part that a viewer shows, since other formats cannot say that the rest is hidden."""
    stored: _OriginalAvif = picture.private("avif")
    if stored.crop is None:
        return picture
    turned = orientation.as_stored(picture)
    key = (slice(None),) * picture.axes.index("Y") + stored.crop
    return orientation.as_shown(replace(turned, pixels=turned.pixels[key]))
