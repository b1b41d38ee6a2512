"""FITS, through astropy. Each science image is a picture, and every other HDU is copied."""

import io
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from tvcli.errors import TvcliError, message
from tvcli.io import names
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes, samples
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout
from tvcli.picture.scaling import Scaling
from tvcli.picture.units import MICROMETRES

_BLOCK = 2880
_DEFAULTS = {"BSCALE": 1, "BZERO": 0, "BLANK": None}


class FitsPlugin(Plugin):
    holds = Holds(
        samples.NUMBER_TYPES,
        "array",
        alpha=True,
        several=True,
        keeps=("spacing", "scaling", "nodata"),
    )

    def read_header(self) -> Header:
        hdus = _open(self.file)
        try:
            images = {k: hdu for k, hdu in enumerate(hdus) if _is_image(hdu)}
            if not images:
                raise TvcliError("this FITS file has no image; save the data as an image HDU")
            named = {k: hdu.name for k, hdu in images.items()}
            self._chosen = self.select(named, _science_images(images))
            headers = [_header(hdus[k], self.options.axes) for k in self._chosen]
        finally:
            hdus.close(closed=False)
        size = self.file.seek(0, io.SEEK_END)
        return self.describe(headers, size + 2 * sum(header.nbytes for header in headers))

    def read(self) -> Document:
        headers, pictures = self.header.pictures, []
        self.file.seek(0)
        content = self.file.read()
        with _open(io.BytesIO(content)) as hdus:
            starts = [hdu.fileinfo()["hdrLoc"] for hdu in hdus]
            last = hdus[-1].fileinfo()
            end = last["datLoc"] + last["datSpan"]
            # astropy passes over a last HDU whose header is incomplete.
            if len(content) <= end - _BLOCK or content.startswith(b"XTENSION", end):
                raise DamageError("the last HDU ends too soon")
            spans = dict(enumerate(pairwise([*starts, end, len(content)])))
            for k in set(range(1, len(hdus))) - set(self._chosen):
                if names.has_word(hdus[k].name, names.PREVIEWS) and not self.keeps_copy("preview"):
                    del spans[k]
            others = any(hdu.size for k, hdu in enumerate(hdus) if k not in self._chosen)
            for k, header in zip(self._chosen, headers, strict=True):
                cards = hdus[k].header
                present = {
                    "FITS header": True,
                    "other FITS extensions": others,
                    "position (WCS)": any(key.startswith("CRVAL") for key in cards),
                }
                private = Private.of("fits", (content, spans, k), present)
                pictures.append(_picture(hdus[k], header, private))
                is_unnamed = not (cards.get("CTYPE3") or self.options.axes)
                if header.layout.axes == "ZYX" and header.shape[0] == 3 and is_unnamed:
                    self.warn(message("if the three planes are colours, give {axes:SYX}"))
        return self.document(*pictures)

    def write(self, document: Document) -> None:
        if (own := document.pictures[0].private("fits")) is None:
            hdus = fits.HDUList()
            for picture in document.pictures:
                data, cards = _stored(picture)
                hdus.append((fits.ImageHDU if hdus else fits.PrimaryHDU)(data))
                if len(document.pictures) > 1:
                    hdus[-1].name, hdus[-1].ver = "SCI", len(hdus)
                _set_cards(hdus[-1].header, cards, {}, self.derivation)
                _name_axes(hdus[-1].header, picture)
            self.file.write(_encoded(hdus))
            return
        content, spans, _ = own
        results = {picture.private("fits")[2]: picture for picture in document.pictures}
        with _open(io.BytesIO(content)) as hdus:
            for k, (start, stop) in spans.items():
                changed = None
                if k in results:
                    # For a compressed image, astropy shows other cards than the stored ones.
                    cards = content[start : hdus[k].fileinfo()["datLoc"]]
                    checksum = b"CHECKSUM=" in cards or b"DATASUM =" in cards
                    changed = _replaced(hdus[k], results[k], checksum, self.derivation)
                    if changed and not cards.isascii():
                        self.lose("letters outside ASCII, which FITS forbids, became ?")
                self.file.write(changed or content[start:stop])


def _open(file: BinaryIO) -> Any:
    return fits.open(file, memmap=False, do_not_scale_image_data=True, lazy_load_hdus=False)


def _is_image(hdu: Any) -> bool:
    return bool(hdu.is_image and hdu.shape and all(hdu.shape) and type(hdu) is not fits.GroupsHDU)


def _science_images(images: dict[int, Any]) -> list[int]:
    """Those marked as science, or else the first one with the other chips of its camera."""
    marks = {
        k: " ".join(str(hdu.header.get(key, "")) for key in ("EXTNAME", "EXTTYPE", "HDUCLAS2"))
        for k, hdu in images.items()
    }
    found = [
        k for k in images if not names.has_word(marks[k], f"{names.MEASURES}|{names.PREVIEWS}")
    ]
    if marked := [k for k in found if names.has_word(marks[k], "sci|science")]:
        return marked
    stems = {k: re.sub(r"\d", "", images[k].name) for k in found}
    return [
        k
        for k in found
        if k == found[0] or stems[k] == stems[found[0]] != "" or "DETSEC" in images[k].header
    ]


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
    elif shape[:-2] == (3,) and "RGB" in (types[0], header.get("COLORSPC")):
        layout = axes.named("SYX", shape)
    else:
        usual = "ZYX".rjust(len(shape), "I")[-len(shape) :]
        layout = Layout(
            "".join("C" if t == "STOKES" else a for a, t in zip(usual, types, strict=True))
        )
    # Only lengths make a voxel size. Degrees beside a wavelength or a velocity do not.
    sizes = {
        axis: step * MICROMETRES.get(header.get(f"CUNIT{number}"), 0)
        for axis, number in zip(layout.axes, numbers, strict=True)
        if isinstance(step := header.get(f"CDELT{number}"), int | float)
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


def _replaced(hdu: Any, picture: Picture, checksum: bool, history: str) -> bytes | None:
    """The bytes of `hdu` with the picture as its data, or None if that changes nothing."""
    data, cards = _stored(picture)
    if data.dtype.name == hdu.data.dtype.name and np.array_equal(data, hdu.data, equal_nan=True):
        return None
    header = hdu.header.copy()
    if "DATAMIN" in header or "DATAMAX" in header:
        values = samples.data_values(data, cards["BLANK"]) * cards["BSCALE"] + cards["BZERO"]
        for keyword, extreme in (("DATAMIN", np.min), ("DATAMAX", np.max)):
            if keyword in header and values.size:
                header[keyword] = float(extreme(values))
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
    _set_cards(hdu.header, cards, header, history)
    # An extension can be encoded only after a primary HDU, which is then cut off.
    before = [] if isinstance(hdu, fits.PrimaryHDU) else [fits.PrimaryHDU()]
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


def _set_cards(header: Any, cards: dict[str, Any], old: Any, history: str) -> None:
    """astropy drops the scaling with the data. A card that has not changed gets its place back."""
    for keyword, value in cards.items():
        header.remove(keyword, ignore_missing=True)
        if keyword in old and old[keyword] == value:
            header.insert(old.index(keyword), old.cards[keyword])
        elif value != _DEFAULTS[keyword]:
            header[keyword] = value
    if history:
        header.add_history(history)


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
