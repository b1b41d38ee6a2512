"""Read each series of a TIFF file as a picture."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

from tvcli.errors import message
from tvcli.io import copies, exif, failures, names
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Dialect, Directory, Tag
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Plugin, is_data
from tvcli.io.plugins.tiff import descriptions, segments, series, structure, tags
from tvcli.io.plugins.tiff.decoding import Decoder
from tvcli.io.plugins.tiff.ome.writing import is_ome
from tvcli.io.plugins.tiff.tags import OriginalTiff
from tvcli.picture import axes
from tvcli.picture.document import Metadata, Model, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

_MODELS: dict[int | None, Model] = {
    tags.MIN_IS_WHITE: "min-is-white",
    tags.SEPARATED: "CMYK",
    tags.CIE_LAB: "Lab",
    tags.ICC_LAB: "Lab",
}
# Slide scanners describe an arrangement of pages that the output does not have.
_SLIDES = ("svs", "scn", "qpi", "bif", "philips", "ndpi")
_IMAGEJ_FIELDS = {b"max": "display window", b"xorigin": "origin"}
# The tags whose content reaches other formats, or that no user would miss there.
_SHARED = {
    *exif.DESCRIPTIVE,
    *(ifd.SECOND_DESCRIPTION, ifd.ORIENTATION),
    *(ifd.X_RESOLUTION, ifd.Y_RESOLUTION, ifd.RESOLUTION_UNIT),
    *(tags.XMP, tags.ICC, tags.NODATA, tags.SUBFILE_TYPE, tags.PAGE_NUMBER, tags.INK_SET),
}


class Reader:
    """The series of an open file."""

    def __init__(self, source: Plugin) -> None:
        with failures.complaints() as complaints:
            found = series.find(source.file, source.warnings)
        # tifffile logs a broken chain of pages, and goes on with those that it has.
        for error in (each.getMessage() for each in complaints if each.levelno >= logging.ERROR):
            if "TiffPages" in error:
                raise DamageError(error)
            if "TiffTag" in error:
                source.lose("some tags are damaged, and are left out")
        if not all(each.is_thumbnail for each in found):
            found = [s for s in found if not s.is_thumbnail or source.keeps_copy("thumbnail")]
        self.source, self.decoders = source, [Decoder(each, source) for each in found]
        titles = {k: "mask" if each.first.is_mask else each.name for k, each in enumerate(found)}
        # Programs name a series after its file, so a name counts only beside an unmarked series.
        plain = [k for k, title in titles.items() if not names.has_word(title, names.LABELS)]
        self.chosen = source.select(titles, plain or titles) if len(found) > 1 else list(titles)

    def header(self) -> Header:
        headers = [_header(each) for each in self.decoders]
        block = max((each.block_bytes for each in self.decoders), default=0)
        memory = sum(header.nbytes for header in headers)
        return self.source.describe([headers[k] for k in self.chosen], memory, block)

    def pictures(self) -> list[Picture]:
        for decoder in self.decoders:
            decoder.check()
        every = list(map(_picture, self.decoders, _originals(self.source, self.decoders)))
        first, *rest = (every[k] for k in self.chosen)
        if copied := tuple((k, each) for k, each in enumerate(every) if k not in self.chosen):
            private = first.metadata.private
            assert private
            original = replace(private.value, copied=copied)
            private = Private("tiff", original, (*private.names, "masks or other series"))
            first = first.with_metadata(private=private)
        return [first, *rest]


def _header(decoder: Decoder) -> PictureHeader:
    layout, given = _layout(decoder), decoder.source.options.axes
    if given and given.upper() != layout.axes:
        layout = axes.named(given, decoder.shape)
    return PictureHeader(decoder.shape, decoder.dtype, layout)


def _originals(source: Plugin, decoders: list[Decoder]) -> Iterator[OriginalTiff]:
    """How each series is stored, for the writer."""
    tiff, file = decoders[0].page.parent, source.file
    dialect = Dialect(tiff.byteorder, tiff.is_bigtiff)
    all_series = [decoder.series for decoder in decoders]
    stacks = [(each.offset, each.offset + each.nbytes) for each in all_series if each.offset]
    found = structure.read(file, dialect, tiff.pages.first.offset, stacks)
    header, trailer = structure.vendor_blocks(source, dialect, found)
    if is_data(header + trailer) and not source.keeps_copy("data outside the tags"):
        header = trailer = b""
    numbers = {offset: number for number, offset in enumerate(found.chain)}
    for decoder, stack in zip(decoders, all_series, strict=True):
        page, offsets = decoder.page, _page_offsets(decoder, dialect, found.chain, numbers)
        carried = (_carried(dialect.read(file, at), decoder) for at in offsets)
        overviews = (dialect.read(file, each.offset) for each in stack.overviews)
        yield OriginalTiff(
            pages=list(_sharing_equals(carried)),
            dialect=dialect,
            kind=stack.kind,
            axes=decoder.axes,
            dtype=decoder.dtype,
            nodata=_nodata(decoder),
            photometric=_photometric(decoder),
            inverted=decoder.inverted,
            compressed=page.compression != 1,
            tile=(page.tilelength, page.tilewidth) if page.is_tiled else None,
            masked=bool(stack.masks),
            overviews=tuple((each.imagelength, each.imagewidth) for each in stack.overviews),
            overview_tags=tuple(_overview_tags(each, decoder) for each in overviews),
            nested=any(each.is_subifd for each in stack.overviews),
            page_numbers=tuple(numbers.get(offset, len(numbers)) for offset in offsets),
            ome_ids=stack.ome_ids,
            header=header,
            trailer=trailer,
        )


def _sharing_equals(directories: Iterator[Directory]) -> Iterator[Directory]:
    """Let neighbouring pages with the very same tags share one directory, to save memory."""
    last: Directory = {}
    for each in directories:
        if each.keys() != last.keys() or any(each[code] is not last[code] for code in each):
            last = each
        yield last


def _page_offsets(
    decoder: Decoder, dialect: Dialect, chain: list[int], numbers: dict[int, int]
) -> list[int]:
    """Where the directories of a series are. Of a stack without gaps, only the first is listed."""
    stack = decoder.series
    offsets = [page.offset for page in stack.pages if page.offset]
    count = stack.nbytes // stack.first.nbytes
    if stack.offset and len(offsets) < count and offsets[0] in numbers:
        following = chain[numbers[offsets[0]] :][:count]
        last_start = ifd.number(
            dialect.read(decoder.source.file, following[-1]), tags.STRIP_OFFSETS
        )
        if last_start == stack.offset + stack.nbytes - stack.first.nbytes:
            return following
    return offsets


def _picture(decoder: Decoder, original: OriginalTiff) -> Picture:
    source, found, first = decoder.source, decoder.series, original.pages[0]
    text = b"\n".join(_descriptions(first).values())
    layout = replace(_layout(decoder), nodata=original.nodata, maximum=decoder.maximum)
    if image := found.ome_image:
        layout = replace(layout, spacing=image.spacing, unit=image.unit, optics=image.optics)
    elif text.startswith(b"ImageJ=") or found.kind == "imagej":
        layout = descriptions.with_imagej_spacing(layout, text, first)
    given = source.options.axes
    # Unless told otherwise, tifffile saves any stack of three or four slices as colour.
    is_unnamed = found.kind == "shaped" and b"axes" not in text and not given
    if is_unnamed and layout.rgb and found.axes.endswith("SYX"):
        doubt = "the planes were taken for colours, as the file says; if they are a stack, say so"
        source.warn(message("{} with {axes:{}}", doubt, found.axes.replace("S", "Z")))
    if found.has_false_overview:
        source.lose("a reduced page shows something else, and is replaced by an overview")
    if decoder.rounds_palette:
        source.lose("the palette's 16-bit colours were reduced to 8 bits")
    if given and given.upper() != layout.axes:
        named = axes.named(given, decoder.shape)
        if named.axes.find("S") == layout.axes.find("S"):
            layout = replace(layout, axes=named.axes)
        else:
            layout = replace(named, nodata=layout.nodata, maximum=layout.maximum)
            original = replace(original, photometric=None, masked=False)
        if named.axes[-2:] != decoder.axes[-2:]:
            if original.overviews:
                source.lose("the overviews do not suit these axes, and are left out")
            original = replace(original, overviews=())
    return Picture(decoder.decode(), layout, _metadata(decoder, original))


def _carried(directory: Directory, decoder: Decoder) -> Directory:
    """The tags that will still be true of the output."""
    source = decoder.source
    for code in directory.keys() & tags.UNMOVABLE:
        source.lose(f"the {tags.UNMOVABLE[code]} cannot be carried over to the output")
    dropped = {*tags.ENCODING, *tags.UNMOVABLE}
    for code, tag in directory.items():
        if isinstance(tag, Tag) and tag.type in ifd.POINTER_TYPES and code not in dropped:
            dropped.add(code)
            source.lose(f"the directory in tag {code} cannot be carried over to the output")
    if _photometric(decoder) == tags.PALETTE:
        dropped.remove(tags.COLORMAP)
    if decoder.palette is not None and tags.NODATA in directory:
        dropped.add(tags.NODATA)
        if decoder.hidden_index is None:
            source.lose("the nodata value names an entry of the palette, so it is left out")
        else:
            source.warn("the nodata value names an entry of the palette, so it became transparency")
    if decoder.series.kind in _SLIDES:
        dropped.add(ifd.DESCRIPTION)
        source.lose("the slide scanner's description cannot be carried over to the output")
    carried = {code: tag for code, tag in directory.items() if code not in dropped}
    return copies.from_tags(carried, source.keeps_copy) if source.options.drop_copies else carried


def _overview_tags(directory: Directory, decoder: Decoder) -> Directory:
    """The tags of an overview, without those that say how it was made or repeat its shape."""
    carried = _carried(directory, decoder)
    carried.pop(tags.GDAL_METADATA, None)
    for code, text in _descriptions(carried).items():
        if descriptions.gives_axes(text):
            del carried[code]
    return carried


def _photometric(decoder: Decoder) -> int | None:
    """The photometric interpretation to write. None for plain grey or RGB."""
    page = decoder.page
    plain = page.photometric in (tags.MIN_IS_BLACK, tags.RGB) or decoder.palette is not None
    unstated = tags.PHOTOMETRIC not in page.tags and not decoder.inverted
    return None if plain or unstated or decoder.becomes_rgb else int(page.photometric)


def _layout(decoder: Decoder) -> Layout:
    page, letters = decoder.page, decoder.axes
    if "X" not in letters or any(letters.count(axis) > 1 for axis in "XYZCS"):
        return axes.guessed(decoder.shape)
    if "S" not in letters:
        return Layout(letters)
    extra = [*page.extrasamples, *[tags.STRAIGHT] * len(decoder.series.masks)]
    if decoder.palette is not None and decoder.hidden_index is not None:
        extra = [tags.STRAIGHT]
    colours = decoder.samples - len(extra)
    rgb = page.photometric == tags.RGB or decoder.becomes_rgb or decoder.palette is not None
    if rgb and colours == 4 and not extra:  # old writers omit the tag that marks alpha
        colours, extra = 3, [tags.STRAIGHT]
    alphas = {sample: kind for sample, kind in enumerate(extra, colours) if kind}
    alpha = min(alphas, default=None)
    premultiplied = alpha is not None and alphas[alpha] == tags.PREMULTIPLIED
    return Layout(letters, rgb and colours >= 3, alpha, premultiplied)


def _nodata(decoder: Decoder) -> float | None:
    """The marker for missing pixels. NaN and infinity always mark them, so they need none."""
    value = segments.nodata(decoder.page)
    if value is None or not math.isfinite(value) or decoder.palette is not None:
        return None
    return 255 * value if decoder.bilevel else value


def _descriptions(page: Directory) -> dict[int, bytes]:
    return {code: text for code in ifd.DESCRIPTIONS if (text := ifd.data(page, code))}


def _metadata(decoder: Decoder, original: OriginalTiff) -> Metadata:
    first, image = original.pages[0], decoder.series.ome_image
    text = b"\n".join(_descriptions(first).values())
    block, is_intact = _exif_block(first, original.dialect.order)
    lost = [*_private_names(original), *(image.others if image else ())]
    if not is_intact:
        lost.append("offsets in the camera's maker note")
    return Metadata(
        icc=ifd.data(first, tags.ICC),
        exif=block,
        xmp=ifd.data(first, tags.XMP),
        dpi=exif.dpi(first),
        orientation=exif.orientation(first),
        model=None if original.inverted else _MODELS.get(original.photometric),
        bits=1 if decoder.bilevel else None,
        channel_names=image.channel_names if image else None,
        time_step=image.time_step if image else descriptions.imagej_time_step(text),
        private=Private("tiff", original, tuple(dict.fromkeys(lost))),
    )


def _exif_block(page: Directory, order: str) -> tuple[bytes | None, bool]:
    """A page's descriptive tags for another format, as `exif.build` returns them."""
    descriptive = {code: page[code] for code in exif.DESCRIPTIVE if code in page}
    text = ifd.data(page, ifd.DESCRIPTION) or b""
    if is_ome(text) or descriptions.gives_axes(text):
        del descriptive[ifd.DESCRIPTION]
    if descriptive.keys() <= {ifd.SOFTWARE}:
        return None, True
    return exif.build(descriptive, Dialect(order))


def _private_names(original: OriginalTiff) -> Iterator[str]:
    """What to call the parts of the file that only a TIFF can hold."""
    first = original.pages[0]
    yield from (tags.NAMES.get(code, "other TIFF tags") for code in first if code not in _SHARED)
    for code, text in _descriptions(first).items():
        if is_ome(text):
            yield "OME metadata"
        elif text.startswith(b"ImageJ="):
            yield "ImageJ metadata"
            yield from (name for key, name in _IMAGEJ_FIELDS.items() if b"\n%s=" % key in text)
        elif code == ifd.SECOND_DESCRIPTION and not descriptions.gives_axes(text):
            yield "second description"
    trailer = original.trailer if len(original.trailer) > structure.PADDING_BYTES else b""
    if is_data(original.header + trailer):
        yield "vendor data outside the TIFF tags"
    if original.overviews:
        yield "overviews"
