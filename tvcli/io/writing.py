"""Check that a format can hold a document's pixels, and write it."""

import gzip
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from tvcli import formats
from tvcli.errors import KEEP_TYPE, Message, TvcliError, message
from tvcli.io import fitting, plugins
from tvcli.io.identifying import sniff
from tvcli.io.plugins import Header, Holds
from tvcli.io.reading import inspect
from tvcli.picture import axes, samples
from tvcli.picture.disk import blocks
from tvcli.picture.document import Document, Picture, PictureHeader

_CLIPPED = {"f": ", which keeps 0 to 1", "i": ", which clips negatives"}


def output_dtype(
    document: Document, picture: Picture, format: str, wanted: np.dtype[Any] | None = None
) -> np.dtype[Any]:
    """The type in which to store `picture`. Raises where `format` would lose some of its pixels."""
    name = format.upper()
    if substitutes := formats.FORMATS[format].substitutes:
        name = "this format" if format == "other" else name
        raise TvcliError(f"{name} is read but not written; write {' or '.join(substitutes)}")
    holds = plugins.load(format).holds
    if holds.only_own:
        _check_own(picture, format, wanted)
    if len(document.pictures) > 1 and not (holds.several or format == document.format):
        raise TvcliError(
            f"{name} holds one picture, and this file has {len(document.pictures)}; write TIFF"
        )
    if holds.axes and picture.private(formats.FORMATS[format].plugin) is None:
        _check_axes(picture, holds.axes, name)
    _check_shape(picture, holds, name)
    _check_alpha(picture, holds, name)
    own = picture.pixels.dtype.newbyteorder("=")
    dtype = own if wanted is None else np.dtype(wanted)
    if holds.dtypes and dtype.name not in holds.dtypes:
        # A raw file has no depth of its own to lose.
        if wanted is not None or (own.kind != "b" and document.format != "raw"):
            clipped = _CLIPPED.get(own.kind, "") if holds.dtypes[-1].startswith("u") else ""
            text = f"{name} cannot hold {dtype.name} samples; write TIFF, or convert them"
            fitting_type = holds.dtypes[-1]
            how = Message(f"with --dtype {fitting_type}{clipped}", f"to {fitting_type}")
            raise TvcliError(message("{} {}", text, how))
        dtype = np.dtype(holds.dtypes[0])
    if dtype != own and picture.metadata.model == "Lab":
        raise TvcliError(message("Lab samples cannot change type; {}, and write TIFF", KEEP_TYPE))
    marked = picture.layout.nodata is not None and "nodata" in holds.keeps
    if own.kind == "f" and dtype.kind != "f" and not marked and _has_gaps(picture):
        raise TvcliError(
            f"{dtype.name} cannot mark the missing values; keep a float type, as TIFF or NPY"
        )
    return dtype


def encoding_memory(format: str, pictures: Sequence[PictureHeader]) -> int:
    """The bytes that writing `pictures` takes, their own included. 0 if the format streams."""
    holds = plugins.load(format).holds
    if holds.streams:
        return 0
    return sum(
        holds.encoder_copies * each.nbytes + holds.encoder_bytes_per_pixel * each.pixel_count
        for each in pictures
    )


def write(
    document: Document,
    stream: BinaryIO,
    format: str,
    quality: int | None = None,
    *,
    name: str | None = None,
    derivation: str = "",
) -> list[str]:
    """Write to a new, seekable stream. Returns warnings; what was left out is a `Loss`.

    The output is gzipped if its `name` says so. `derivation` says how the pixels were made.
    """
    if format in formats.FOLDERS:
        raise TvcliError(f"{format.upper()} is a folder, not a stream; give -o NAME.ome.zarr")
    document, warnings = fitted(document, format)
    if quality is not None and not plugins.load(format).holds.lossy:
        warnings.append(
            message("{quality} has no effect on {}; it is for JPEG, WebP and AVIF", format.upper())
        )
    with ExitStack() as stack:
        if format in formats.GZIPPED and name and name.lower().endswith(".gz"):
            # With no name and no time in its header, the same pixels give the same file.
            packer = gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0)
            stream = cast("BinaryIO", stack.enter_context(packer))
        settings = {"path": Path(name or ""), "quality": quality, "derivation": derivation}
        with plugins.imopen(stream, "w", format, **settings) as plugin:
            plugin.write(document)
        warnings += plugin.warnings
    return list(dict.fromkeys(warnings))


def fitted(document: Document, format: str) -> tuple[Document, list[str]]:
    """`document` checked against `format` and converted to suit it, and warnings."""
    document = replace(document, pictures=tuple(_translated(p, format) for p in document.pictures))
    for picture in document.pictures:
        output_dtype(document, picture, format, picture.pixels.dtype)
    pictures, notes = zip(*(fitting.fit(each, format) for each in document.pictures), strict=True)
    return replace(document, pictures=pictures), list(dict.fromkeys(chain(*notes)))


def default_format(read: Document | Header) -> str:
    """The format to write when the user names none."""
    if read.format in formats.WRITABLE:
        return read.format
    headers = read.pictures if isinstance(read, Header) else [each.header for each in read.pictures]
    return _first_that_holds(read.format, headers)[0]


def substitute(path: Path) -> tuple[str, str] | None:
    """The format and extension for the result of `path`, or None if it can keep its own."""
    named = formats.of_path(path)
    if named in formats.WRITABLE or not path.is_file():
        return None
    try:
        if named is None and sniff(path) in formats.WRITABLE:
            return None
        header = inspect(path)
    except (OSError, TvcliError):  # Reading the file will report this.
        return _first_that_holds(named, []) if named else None
    if header.format in formats.WRITABLE:
        return None
    return _first_that_holds(header.format, header.pictures)


def _first_that_holds(format: str, pictures: Sequence[PictureHeader]) -> tuple[str, str]:
    for extension in formats.FORMATS[format].substitutes:
        name = str(formats.of_path("result" + extension))
        holds = plugins.load(name).holds
        if all(
            (holds.dtypes is None or each.dtype.name in holds.dtypes)
            and (holds.alpha or each.layout.alpha is None)
            for each in pictures
        ):
            break
    return name, extension


def _translated(picture: Picture, format: str) -> Picture:
    private = picture.metadata.private
    if private and private.translate and private.plugin != formats.FORMATS[format].plugin:
        return private.translate(picture, plugins.load(format).holds)
    return picture


def _check_own(picture: Picture, format: str, wanted: np.dtype[Any] | None) -> None:
    name = format.upper()
    if picture.private(formats.FORMATS[format].plugin) is None:
        raise TvcliError(
            f"a {name} file is written only from one {name} file, whose attributes it takes; "
            "write NIfTI or TIFF, or give a folder for a series"
        )
    if wanted is not None and wanted != picture.pixels.dtype:
        raise TvcliError(
            message("{} keeps its sample type; {}, or write NIfTI or TIFF", name, KEEP_TYPE)
        )


def _check_axes(picture: Picture, order: str, name: str) -> None:
    if "Y" not in picture.axes or axes.in_order(picture, order) is None:
        raise TvcliError(f"{name} holds the axes {order}, not {picture.axes}; write TIFF or NPY")


def _check_shape(picture: Picture, holds: Holds, name: str) -> None:
    layout, shape = picture.layout, picture.pixels.shape
    if holds.shape == "array":
        return
    if holds.shape == "signal":
        if sum(size > 1 for size in shape) > 1:
            raise TvcliError(f"{name} holds a signal, not an image; write PNG, TIFF or NPY")
        return
    if "Y" not in picture.axes:
        raise TvcliError(f"{name} holds an image, not a signal; write CSV, TSV, TXT or NPY")
    colours = picture.size("S") - (layout.alpha is not None)
    expected = {"CMYK": 4, "Lab": 3}.get(picture.metadata.model or "", 3 if layout.rgb else 1)
    if colours != expected or picture.size("C") > 1:
        count = colours * picture.size("C")
        raise TvcliError(f"{name} holds grey or RGB, not {count} channels; write TIFF or NPY")
    animated = holds.shape == "animation" and picture.frames == picture.size("T")
    if picture.frames > 1 and not animated:
        raise TvcliError(f"{name} cannot hold a stack of {picture.frames} frames; write TIFF")
    if max(picture.size("Y"), picture.size("X")) > holds.longest_side:
        raise TvcliError(f"{name} holds {holds.longest_side} pixels a side; write TIFF")


def _check_alpha(picture: Picture, holds: Holds, name: str) -> None:
    layout = picture.layout
    if layout.alpha is None or holds.alpha:
        return
    alpha = picture.pixels[tuple(layout.alpha if a == "S" else slice(None) for a in layout.axes)]
    if not (alpha == samples.white(alpha.dtype, layout.maximum)).all():
        raise TvcliError(f"{name} cannot hold transparency; write PNG, WebP or TIFF")


def _has_gaps(picture: Picture) -> bool:
    nodata = picture.layout.nodata
    return any(
        not np.isfinite(block).all() or (nodata is not None and (block == nodata).any())
        for block in blocks(picture.pixels)
    )
