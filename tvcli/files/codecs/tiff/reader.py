"""Read each series of a TIFF file as a picture."""

import logging
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tvcli.files import axes, exif, ifd, quiet
from tvcli.files.codecs import Source
from tvcli.files.codecs.tiff import descriptions, series, tags, ycbcr
from tvcli.files.codecs.tiff.decoding import Decoder
from tvcli.files.codecs.tiff.tags import Origin
from tvcli.files.document import Document, Loss, Metadata, Model, Picture, PictureHeader, Private
from tvcli.files.ifd import Dialect, Directory
from tvcli.restore.layout import Layout

_CONVENTIONS = {"imagej": "ImageJ metadata", "ome": "OME metadata", "shaped": None}
_MODELS: dict[int | None, Model] = {
    tags.MIN_IS_WHITE: "min-is-white",
    tags.SEPARATED: "CMYK",
    tags.CIE_LAB: "Lab",
    tags.ICC_LAB: "Lab",
}
# Slide scanners describe an arrangement of pages that the output does not have.
_SLIDES = ("svs", "scn", "qpi", "bif", "philips", "ndpi")
_SHARED = {*exif.DESCRIPTIVE, tags.XMP, tags.ICC, tags.NODATA, tags.SUBFILE_TYPE, 297, 332}
_SHARED |= {ifd.ORIENTATION, ifd.X_RESOLUTION, ifd.Y_RESOLUTION, ifd.RESOLUTION_UNIT}


def read(source: Source) -> Document:
    with quiet.complaints() as complaints:
        warnings: list[str] = []
        decoders = [Decoder(each, source) for each in series.find(source.file, warnings)]
        # tifffile logs a broken chain of pages, and goes on with those that it has.
        for error in (each.getMessage() for each in complaints if each.levelno >= logging.ERROR):
            if "TiffPages" in error:
                raise ValueError(error)
            if "TiffTag" in error:
                warnings.append(Loss("some tags are damaged, and are left out"))
        headers = [_header(each) for each in decoders]
        memory = sum(header.nbytes for header in headers)
        in_memory = source.declare(
            headers, memory, max((d.block_bytes for d in decoders), default=0)
        )
        for decoder in decoders:
            decoder.check()
        pictures = [_picture(each, k, in_memory, warnings) for k, each in enumerate(decoders)]
    return Document(tuple(pictures), source.format, tuple(dict.fromkeys(warnings)))


def _header(decoder: Decoder) -> PictureHeader:
    layout, given = _layout(decoder), decoder.source.options.axes
    if given and given.upper() != layout.axes:
        layout = axes.named(given, decoder.shape)
    return PictureHeader(decoder.shape, decoder.dtype, layout)


def _picture(decoder: Decoder, index: int, in_memory: bool, warnings: list[str]) -> Picture:
    found, page = decoder.series, decoder.page
    dialect = Dialect(page.parent.byteorder, page.parent.is_bigtiff)
    file = decoder.source.file
    pages = [
        _carried(dialect.read(file, p.offset), decoder, warnings) for p in found.pages if p.offset
    ]
    first = pages[0]
    if found.kind == "ome":  # every series is described on the file's first page
        text = page.parent.pages.first.description.encode()
    else:
        text = ifd.data(first, ifd.DESCRIPTION) or b""
    layout = replace(
        _layout(decoder),
        nodata=_nodata(first, decoder),
        maximum=decoder.maximum,
        spacing=descriptions.spacing(found.kind, text, first, index),
    )
    origin = Origin(
        pages,
        dialect,
        found.kind,
        decoder.axes,
        decoder.dtype,
        _photometric(decoder),
        decoder.inverted,
        compressed=page.compression != 1,
        tile=(page.tilelength, page.tilewidth) if page.is_tiled else None,
        masked=bool(found.masks),
        overviews=tuple((each.imagelength, each.imagewidth) for each in found.overviews),
        nested=any(each.is_subifd for each in found.overviews),
    )
    given = decoder.source.options.axes
    if not given and found.kind == "shaped" and found.axes[-3:] == "SYX" and b"axes" not in text:
        # Unless told otherwise, tifffile saves any stack of three or four slices as colour.
        doubt = "the planes were taken for colours, as the file says; if they are a stack, say so"
        warnings += [f"{doubt} with --axes {found.axes.replace('S', 'Z')}"] * layout.rgb
    if decoder.rounds_palette:
        warnings.append(Loss("the palette's 16-bit colours were reduced to 8 bits"))
    if given and given.upper() != layout.axes:
        named = axes.named(given, decoder.shape)
        if named.axes.find("S") == layout.axes.find("S"):
            layout = replace(layout, axes=named.axes)
        else:
            layout = replace(named, nodata=layout.nodata, maximum=layout.maximum)
            origin = replace(origin, photometric=None, masked=False)
        if named.axes[-2:] != decoder.axes[-2:] and named.axes[-3:] != decoder.axes[-3:]:
            if origin.overviews:
                warnings.append(Loss("the overviews do not suit these axes, and are left out"))
            origin = replace(origin, overviews=())
    return Picture(decoder.decode(in_memory), layout, _metadata(decoder, origin))


def _carried(directory: Directory, decoder: Decoder, warnings: list[str]) -> Directory:
    """The tags that will still be true of the output."""
    for code in directory.keys() & tags.UNMOVABLE:
        warnings.append(Loss(f"the {tags.UNMOVABLE[code]} cannot be carried over to the output"))
    dropped = {*tags.ENCODING, *tags.UNMOVABLE}
    if _photometric(decoder) == tags.PALETTE:
        dropped.remove(tags.COLORMAP)
    if decoder.palette is not None and tags.NODATA in directory:
        dropped.add(tags.NODATA)
        fate = "is left out" if decoder.hidden_index is None else "became transparency"
        warnings.append(f"the nodata value names an entry of the palette, so it {fate}")
    if decoder.series.kind in _SLIDES:
        dropped.add(ifd.DESCRIPTION)
        warnings.append(
            Loss("the slide scanner's description cannot be carried over to the output")
        )
    return {code: tag for code, tag in directory.items() if code not in dropped}


def _photometric(decoder: Decoder) -> int | None:
    """What to call the samples on writing, unless they are plain grey or RGB."""
    page = decoder.page
    plain = page.photometric in (tags.MIN_IS_BLACK, tags.RGB) or decoder.palette is not None
    unstated = tags.PHOTOMETRIC not in page.tags and not decoder.inverted
    return None if plain or unstated or ycbcr.is_converted(page) else int(page.photometric)


def _layout(decoder: Decoder) -> Layout:
    page, names = decoder.page, decoder.axes
    if "X" not in names or any(names.count(axis) > 1 for axis in "XYZCS"):
        return axes.guessed(decoder.shape)
    if "S" not in names:
        return Layout(names)
    extra = [*page.extrasamples, *[tags.STRAIGHT] * len(decoder.series.masks)]
    if decoder.palette is not None and decoder.hidden_index is not None:
        extra = [tags.STRAIGHT]
    colours = decoder.samples - len(extra)
    rgb = page.photometric == tags.RGB or ycbcr.is_converted(page) or decoder.palette is not None
    if rgb and colours == 4 and not extra:  # an old habit: alpha without the tag that says so
        colours, extra = 3, [tags.STRAIGHT]
    kinds = {colours + k: kind for k, kind in enumerate(extra) if kind}
    alpha = min(kinds, default=None)
    premultiplied = alpha is not None and kinds[alpha] == tags.PREMULTIPLIED
    return Layout(names, rgb and colours >= 3, alpha, premultiplied)


def _nodata(directory: Directory, decoder: Decoder) -> float | None:
    """GDAL's marker, as a sample holds it."""
    if decoder.palette is not None or decoder.bilevel:
        return None
    with suppress(ValueError, OverflowError), np.errstate(all="ignore"):
        given = float((ifd.data(directory, tags.NODATA) or b"").replace(b",", b"."))
        if decoder.dtype.kind != "f":
            return float(decoder.dtype.type(int(given))) if given.is_integer() else None
        # The least float is often printed with too few digits, or rounded out of range.
        most = float(np.finfo(decoder.dtype).max)
        given = math.copysign(most, given) if abs(abs(given) / most - 1) < 1e-5 else given
        held = float(decoder.dtype.type(given))
        return held if math.isfinite(held) else None
    return None


def _metadata(decoder: Decoder, origin: Origin) -> Metadata:
    first = origin.pages[0]
    descriptive = {code: first[code] for code in exif.DESCRIPTIVE if code in first}
    names = [tags.NAMES.get(code, "other TIFF tags") for code in first if code not in _SHARED]
    if origin.kind in _CONVENTIONS or decoder.page.is_ome:
        descriptive.pop(ifd.DESCRIPTION, None)
        names += filter(None, [_CONVENTIONS.get(origin.kind, "OME metadata")])
    if descriptive.keys() == {305}:  # the name of a library is no reason to make an EXIF block
        descriptive = {}
    names += ["overviews"] if origin.overviews else []
    return Metadata(
        icc=ifd.data(first, tags.ICC),
        exif=exif.build(descriptive, Dialect(origin.dialect.order)) if descriptive else None,
        xmp=ifd.data(first, tags.XMP),
        dpi=exif.dpi(first),
        orientation=exif.orientation(first),
        model=None if origin.inverted else _MODELS.get(origin.photometric),
        bits=1 if decoder.bilevel else None,
        private=Private("tiff", origin, tuple(dict.fromkeys(names))),
    )
