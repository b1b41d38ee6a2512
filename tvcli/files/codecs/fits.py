"""FITS, through astropy. Each science image is a picture, and every other HDU is copied."""

import io
import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.files import axes
from tvcli.files.codecs import Holds, Source, Target
from tvcli.files.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.files.scaling import Scaling
from tvcli.restore.layout import Layout

HOLDS = Holds(
    (*(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64)), "float64", "float32"),
    "array",
    alpha=True,
    several=True,
    keeps=("spacing", "scaling", "nodata"),
)

# The usual names of planes of errors, weights and flags, which describe the science image.
_ANCILLARY = re.compile(
    r"ERR|UNCERT|SIG|RMS|STD|VAR|STAT|NOISE|WHT|WEIGHT|WGT|DQ|QUAL|FLAG|MASK|BPM|CTX|CON$|SEG|"
    r"EXP|SAMP|TIME|WAVE|WCS|D2IM|PSF"
)
_BLOCK = 2880
_MICROMETRES = {"Angstrom": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}


def read(source: Source) -> Document:
    hdus = _open(source.file)
    try:
        chosen = _science_images(hdus)
        headers = [_header(hdus[index], source.options.axes) for index in chosen]
        last = hdus.fileinfo(len(hdus) - 1)
        source.declare(
            headers, last["datLoc"] + last["datSpan"] + 2 * sum(h.nbytes for h in headers)
        )
        content = source.whole()
    finally:
        hdus.close(closed=False)
    if len(content) <= last["datLoc"] + last["datSpan"] - _BLOCK:
        raise ValueError("the data of the last HDU ends too soon")
    with _open(io.BytesIO(content)) as hdus:
        others = any(hdu.size for index, hdu in enumerate(hdus) if index not in chosen)
        names = ("FITS header", "other FITS extensions") if others else ("FITS header",)
        pictures = tuple(
            _picture(hdus[index], header, Private("fits", (content, index), names))
            for index, header in zip(chosen, headers, strict=True)
        )
    return Document(pictures, source.format)


def write(document: Document, target: Target) -> list[str]:
    own = document.pictures[0].private("fits")
    if own is None:
        hdus = fits.HDUList()
        for picture in document.pictures:
            hdu = fits.ImageHDU() if hdus else fits.PrimaryHDU()
            _store(hdu, picture)
            _name_axes(hdu.header, picture)
            hdus.append(hdu)
        target.file.write(_encoded(hdus))
        return []
    content, warnings = own[0], list[str]()
    results = {picture.private("fits")[1]: picture for picture in document.pictures}
    with _open(io.BytesIO(content)) as hdus:
        starts = [hdus.fileinfo(index)["hdrLoc"] for index in range(len(hdus))]
        for index, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
            changed = index in results and _replaced(hdus[index], results[index], warnings)
            target.file.write(changed or content[start:stop])
    return warnings


def _open(file: BinaryIO) -> Any:
    return fits.open(file, memmap=False, do_not_scale_image_data=True, lazy_load_hdus=False)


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


def _replaced(hdu: Any, picture: Picture, warnings: list[str]) -> bytes | None:
    """The bytes of `hdu` with the picture as its data, or None if they are the same as before."""
    before, cards = hdu.data, hdu.header.copy()
    _store(hdu, picture)
    if before.dtype.name == hdu.data.dtype.name and np.array_equal(
        before, hdu.data, equal_nan=True
    ):
        return None
    for keyword, extreme in (("DATAMIN", np.nanmin), ("DATAMAX", np.nanmax)):
        if keyword in cards and (scaling := picture.metadata.scaling):
            hdu.header[keyword] = float(scaling.apply(extreme(picture.pixels[()])))
    if isinstance(hdu, fits.CompImageHDU):
        # Compression would round floats again, and HCOMPRESS may be lossy even for integers.
        hdu.hcomp_scale = 0
        if hdu.data.dtype.kind == "f" and hdu.quantize_level:
            hdu.compression_type, hdu.quantize_level = "GZIP_2", 0
            warnings.append("the floats were compressed without loss, so the file is larger")
    primary = [] if isinstance(hdu, fits.PrimaryHDU) else [fits.PrimaryHDU()]
    return _encoded(
        fits.HDUList([*primary, hdu]), checksum="CHECKSUM" in cards or "DATASUM" in cards
    )[_BLOCK * len(primary) :]


def _store(hdu: Any, picture: Picture) -> None:
    """Give `hdu` the picture's stored values, and the cards that say what they mean."""
    pixels, scaling, blank = picture.pixels[()], picture.metadata.scaling, picture.layout.nodata
    slope, intercept = (scaling.slope, scaling.intercept) if scaling else (1, 0)
    if pixels.dtype.kind == "f":
        pixels, blank = pixels if blank is None else np.where(pixels == blank, np.nan, pixels), None
    elif offset := _offset(pixels.dtype):
        pixels, blank = _flip_sign(pixels), None if blank is None else blank - offset
        intercept += slope * offset
    before = hdu.header.copy()
    hdu.data = pixels
    blank = None if blank is None else int(blank)
    for keyword, value, default in (
        ("BSCALE", slope, 1),
        ("BZERO", intercept, 0),
        ("BLANK", blank, None),
    ):
        hdu.header.remove(keyword, ignore_missing=True)
        if keyword in before and before[keyword] == value:
            hdu.header.insert(before.index(keyword), before.cards[keyword])
        elif value != default:
            hdu.header[keyword] = value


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
