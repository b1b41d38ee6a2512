"""FITS, through astropy. Each science image is a picture, and every other HDU is copied."""

import io
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout
from tvcli.picture.scaling import Scaling

HOLDS = Holds(
    (*(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64)), "float64", "float32"),
    "array",
    alpha=True,
    several=True,
    keeps=("spacing", "scaling", "nodata"),
)

# The usual names of planes of errors, weights and flags, which describe the science image.
_ANCILLARY = re.compile(
    r"ERR|UNCERT|SIG(MA)?\b|RMS|STD|VAR|STAT|NOISE|WHT|WEIGHT|WGT|DQ|QUAL|FLAG|MASK|BPM|CTX|CON$|SEG|"
    r"EXP|SAMP|TIME|WAVE|WCS|D2IM|PSF"
)
_BLOCK = 2880
_DEFAULTS = {"BSCALE": 1, "BZERO": 0, "BLANK": None}
_MICROMETRES = {"Angstrom": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}


def read(source: InputFile) -> Document:
    hdus = _open(source.file)
    try:
        chosen = _science_images(hdus)
        headers = [_header(hdus[index], source.options.axes) for index in chosen]
        end = _end(hdus)
        source.declare(headers, end + 2 * sum(header.nbytes for header in headers))
        content = source.whole()
    finally:
        hdus.close(closed=False)
    # astropy passes over a last HDU whose header is incomplete.
    if len(content) <= end - _BLOCK or content.startswith(b"XTENSION", end):
        raise ValueError("the last HDU ends too soon")
    with _open(io.BytesIO(content)) as hdus:
        others = any(hdu.size for index, hdu in enumerate(hdus) if index not in chosen)
        names = ("FITS header", "other FITS extensions") if others else ("FITS header",)
        pictures = tuple(
            _picture(hdus[index], header, Private("fits", (content, index), names))
            for index, header in zip(chosen, headers, strict=True)
        )
    return Document(pictures, source.format)


def write(document: Document, target: OutputFile) -> list[str]:
    own = document.pictures[0].private("fits")
    if own is None:
        hdus = fits.HDUList()
        for picture in document.pictures:
            data, cards = _stored(picture)
            hdu = fits.ImageHDU(data) if hdus else fits.PrimaryHDU(data)
            _set_cards(hdu.header, cards, {})
            _name_axes(hdu.header, picture)
            hdus.append(hdu)
        target.file.write(_encoded(hdus))
        return []
    content = own[0]
    results = {picture.private("fits")[1]: picture for picture in document.pictures}
    with _open(io.BytesIO(content)) as hdus:
        end = _end(hdus)
        starts = [hdu.fileinfo()["hdrLoc"] for hdu in hdus]
        for index, (start, stop) in enumerate(pairwise([*starts, end])):
            changed = index in results and _replaced(hdus[index], results[index])
            target.file.write(changed or content[start:stop])
        target.file.write(content[end:])
    return []


def _open(file: BinaryIO) -> Any:
    return fits.open(file, memmap=False, do_not_scale_image_data=True, lazy_load_hdus=False)


def _end(hdus: Any) -> int:
    last = hdus[-1].fileinfo()
    return int(last["datLoc"] + last["datSpan"])


def _science_images(hdus: Any) -> list[int]:
    """The indices of the images that are called SCI, or else of all that are not ancillary."""
    images = {
        index: f"{hdu.name} {hdu.header.get('HDUCLAS2', '')}".strip().upper()
        for index, hdu in enumerate(hdus)
        if hdu.is_image and hdu.shape and 0 not in hdu.shape and not isinstance(hdu, fits.GroupsHDU)
    }
    named = [index for index in images if hdus[index].name == "SCI"]
    chosen = named or [k for k, name in images.items() if k == 0 or not _ANCILLARY.search(name)]
    if not chosen:
        raise TvcliError("this FITS file has no science image; save the data as an image HDU")
    return chosen


def _header(hdu: Any, given_axes: str | None) -> PictureHeader:
    cards = hdu.header
    bits = cards["BITPIX"]
    dtype = np.dtype(f"{'f' if bits < 0 else 'u' if bits == 8 else 'i'}{abs(bits) // 8}")
    if bits > 0 and cards.get("BSCALE", 1) == 1:
        other = _other_sign(dtype)
        dtype = other if _offset(other) and cards.get("BZERO") == _offset(other) else dtype
    layout = axes.named(given_axes, hdu.shape) if given_axes else _layout(cards, hdu.shape)
    blank = cards.get("BLANK") if bits > 0 else None
    nodata = blank + _offset(dtype) if isinstance(blank, int) else None
    return PictureHeader(hdu.shape, dtype, replace(layout, nodata=nodata))


def _picture(hdu: Any, header: PictureHeader, private: Private) -> Picture:
    offset = _offset(header.dtype)
    slope, intercept = hdu.header.get("BSCALE", 1), hdu.header.get("BZERO", 0) - offset
    pixels = hdu.data.astype(hdu.data.dtype.newbyteorder("="))
    metadata = Metadata(scaling=Scaling(header.dtype, slope, intercept), private=private)
    return Picture(_flip_sign(pixels) if offset else pixels, header.layout, metadata)


def _layout(header: Any, shape: tuple[int, ...]) -> Layout:
    """The axes that `_name_axes` wrote, or else planes stacked along Z and further axes."""
    numbers = range(len(shape), 0, -1)
    types = [str(header.get(f"CTYPE{number}", "")).strip() for number in numbers]
    if {"X", "Y"} <= set(types) and len(set(types)) == len(shape) == len("".join(types)):
        layout = axes.named("".join(types), shape)
    else:
        usual = "ZYX".rjust(len(shape), "I")[-len(shape) :]
        layout = Layout(
            "".join("C" if t == "STOKES" else a for a, t in zip(usual, types, strict=True))
        )
    # Only lengths make a voxel size. Degrees beside a wavelength or a velocity do not.
    sizes = {
        axis: header.get(f"CDELT{number}", 0) * _MICROMETRES.get(header.get(f"CUNIT{number}"), 0)
        for axis, number in zip(layout.axes, numbers, strict=True)
    }
    return axes.with_spacing(layout, [sizes.get(axis) for axis in "ZYX"], 1.0)


def _name_axes(header: Any, picture: Picture) -> None:
    layout = picture.layout
    sizes = dict(zip("ZYX", layout.spacing, strict=True)) if layout.spacing else {}
    for number, axis in enumerate(reversed(layout.axes), 1):
        header[f"CTYPE{number}"] = axis
        if axis in sizes:
            header[f"CDELT{number}"] = sizes[axis] * (layout.unit or 1)
            header[f"CUNIT{number}"] = "um" if layout.unit else ""


def _replaced(hdu: Any, picture: Picture) -> bytes | None:
    """The bytes of `hdu` with the picture as its data, or None if that changes nothing."""
    data, cards = _stored(picture)
    if data.dtype.name == hdu.data.dtype.name and np.array_equal(data, hdu.data, equal_nan=True):
        return None
    header = hdu.header.copy()
    for keyword, extreme in (("DATAMIN", np.fmin), ("DATAMAX", np.fmax)):
        value = extreme.reduce(data, axis=None) * np.float64(cards["BSCALE"]) + cards["BZERO"]
        if keyword in header and np.isfinite(value):
            header[keyword] = float(value)
    if isinstance(hdu, fits.CompImageHDU):
        # The usual compression of floats would round them again, as HCOMPRESS may do to integers.
        rice = data.dtype.kind != "f" and data.itemsize < 8 and "GZIP" not in hdu.compression_type
        method = "RICE_1" if rice else "GZIP_2"
        hdu = fits.CompImageHDU(
            data, header, compression_type=method, tile_shape=hdu.tile_shape, quantize_level=0
        )
    else:
        hdu.data = data
        hdu.header.update({key: header[key] for key in ("DATAMIN", "DATAMAX") if key in header})
    _set_cards(hdu.header, cards, header)
    # An extension can be encoded only after a primary HDU, which is then cut off.
    before = [] if isinstance(hdu, fits.PrimaryHDU) else [fits.PrimaryHDU()]
    checksum = "CHECKSUM" in header or "DATASUM" in header
    return _encoded(fits.HDUList([*before, hdu]), checksum)[_BLOCK * len(before) :]


def _stored(picture: Picture) -> tuple[NDArray[Any], dict[str, Any]]:
    """The picture's values as FITS stores them, and the cards that say what they mean."""
    data, scaling, blank = picture.pixels[()], picture.metadata.scaling, picture.layout.nodata
    slope, intercept = (scaling.slope, scaling.intercept) if scaling else (1, 0)
    offset = _offset(data.dtype)
    cards = {"BSCALE": slope, "BZERO": intercept + slope * offset, "BLANK": None}
    if blank is not None and data.dtype.kind == "f":
        data = np.where(data == blank, np.nan, data)
    elif blank is not None:
        cards["BLANK"] = int(blank) - offset
    return _flip_sign(data) if offset else data, cards


def _set_cards(header: Any, cards: dict[str, Any], old: Any) -> None:
    """astropy drops the scaling with the data. A card that has not changed gets its place back."""
    for keyword, value in cards.items():
        header.remove(keyword, ignore_missing=True)
        if keyword in old and old[keyword] == value:
            header.insert(old.index(keyword), old.cards[keyword])
        elif value != _DEFAULTS[keyword]:
            header[keyword] = value


def _encoded(hdus: Any, checksum: bool = False) -> bytes:
    file = io.BytesIO()
    hdus.writeto(file, output_verify="ignore", checksum=checksum)
    return file.getvalue()


def _offset(dtype: np.dtype[Any]) -> int:
    """The BZERO by which FITS stores a type that it lacks: signed bytes, or wider unsigned ones."""
    if dtype == np.int8:
        return -128
    return 1 << (8 * dtype.itemsize - 1) if dtype.kind == "u" and dtype.itemsize > 1 else 0


def _other_sign(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(f"{'u' if dtype.kind == 'i' else 'i'}{dtype.itemsize}")


def _flip_sign(pixels: NDArray[Any]) -> NDArray[Any]:
    """Integers shifted by half their range, into the type of the other sign."""
    bits = pixels.view(f"u{pixels.itemsize}") ^ (1 << (8 * pixels.itemsize - 1))
    return np.asarray(bits.view(_other_sign(pixels.dtype)))
