"""Conversions for formats that hold only plain grey or RGB. Samples are on the last axis."""

import io
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.picture import samples
from tvcli.picture.document import Picture

_D50 = np.array([0.96422, 1.0, 0.82521])
_XYZ_D50_TO_SRGB = np.array(
    [
        [3.1338561, -1.6168667, -0.4906146],
        [-0.9787684, 1.9161415, 0.0334540],
        [0.0719453, -0.2289914, 1.4052427],
    ]
)


def srgb_profile() -> bytes:
    from PIL import ImageCms

    return undated(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())


def undated(profile: bytes) -> bytes:
    """A new profile holds the date of its making, which would make each run's output differ."""
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]


def straight_alpha_last(picture: Picture) -> Picture:
    """Make alpha the last sample, and undo any premultiplication of the colours."""
    layout, last = picture.layout, picture.size("S") - 1
    if layout.alpha == last and not layout.premultiplied:
        return picture
    pixels = picture.pixels[()][..., sorted(range(last + 1), key=lambda s: s == layout.alpha)]
    if layout.premultiplied:
        opacity = pixels[..., -1:] / np.float32(samples.white(pixels.dtype, layout.maximum))
        colours = pixels[..., :-1] / np.where(opacity > 0, opacity, 1)
        pixels[..., :-1] = samples.store(colours, pixels.dtype, layout.maximum)
    return picture.with_pixels(pixels, alpha=last, premultiplied=False)


def spread(picture: Picture) -> Picture:
    """Scale samples of fewer than 8 bits to the range 0 to 255."""
    maximum = int(picture.layout.maximum or 255)
    table = np.rint(np.arange(256).clip(0, maximum) * (255 / maximum)).astype(np.uint8)
    picture = picture.with_pixels(table[picture.pixels[()]], maximum=None)
    return picture.with_metadata(bits=maximum.bit_length())


def displayed(picture: Picture) -> Picture:
    """Convert CMYK or Lab to sRGB, and min-is-white to ordinary grey."""
    layout, metadata, pixels = picture.layout, picture.metadata, picture.pixels[()]
    white = samples.white(pixels.dtype, layout.maximum)
    count = pixels.shape[-1] - (layout.alpha is not None)
    fractions = pixels[..., :count].astype(samples.working_type(pixels.dtype)) / white
    if metadata.model == "CMYK":
        fractions = _from_cmyk(fractions, metadata.icc)
    elif metadata.model == "Lab":
        fractions = _from_lab(fractions, white)
    else:
        fractions = 1 - fractions
    colours = samples.store(fractions * white, pixels.dtype, layout.maximum)
    pixels = np.concatenate([colours, pixels[..., count:]], axis=-1)
    rgb = colours.shape[-1] == 3
    alpha = None if layout.alpha is None else colours.shape[-1]
    picture = picture.with_pixels(pixels, rgb=rgb, alpha=alpha)
    return picture.with_metadata(model=None, icc=None if rgb else metadata.icc)


def _from_cmyk(inks: NDArray[Any], icc: bytes | None) -> NDArray[Any]:
    if icc:
        from PIL import Image, ImageCms

        raw = np.rint(inks.clip(0, 1) * 255).astype(np.uint8).tobytes()
        image = Image.frombytes("CMYK", (inks.shape[-2], len(raw) // 4 // inks.shape[-2]), raw)
        try:
            srgb = ImageCms.createProfile("sRGB")
            shown = ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB")
            return (np.asarray(shown, np.float32) / 255).reshape(*inks.shape[:-1], 3)
        except ImageCms.PyCMSError:
            pass  # a viewer that cannot use the profile falls back on the same formula
    return np.asarray((1 - inks[..., :3]) * (1 - inks[..., 3:]))


def _from_lab(fractions: NDArray[Any], white: float) -> NDArray[Any]:
    """a* and b* are offset by half the range, as ICC encodes them."""
    a, b = np.moveaxis(fractions[..., 1:] * (256 * white / (white + 1)) - 128, -1, 0)
    y = (fractions[..., 0] * 100 + 16) / 116
    f = np.stack([y + a / 500, y, y - b / 200], axis=-1)
    xyz = np.where(f > 6 / 29, f**3, 3 * (6 / 29) ** 2 * (f - 4 / 29)) * _D50
    linear = (xyz @ _XYZ_D50_TO_SRGB.T).clip(0, 1)
    curved = 1.055 * linear ** (1 / 2.4) - 0.055
    return np.asarray(np.where(linear > 0.0031308, curved, 12.92 * linear))
