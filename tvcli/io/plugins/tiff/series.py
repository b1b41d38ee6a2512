"""Sort the pages of a TIFF file into series, with their masks and overviews."""

import io
import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np
from tifffile import TiffFile

from tvcli.io import names
from tvcli.io.exif import ifd
from tvcli.io.failures import DamageError
from tvcli.io.plugins.tiff import tags
from tvcli.io.plugins.tiff.ome import reading as ome

_PLAIN = ("generic", "uniform")
_THUMBNAIL_SIDE = 160


@dataclass
class Series:
    pages: list[Any]
    shape: tuple[int, ...]
    axes: str
    kind: str = "generic"
    offset: int | None = None
    """Where the pixels start, if they are stored uncompressed and without gaps."""
    masks: list[Any] = field(default_factory=list)
    overviews: list[Any] = field(default_factory=list)
    ome_image: ome.Image | None = None
    ome_ids: frozenset[str] = frozenset()
    name: str = ""

    @property
    def first(self) -> Any:
        return self.pages[0].keyframe

    @property
    def has_false_overview(self) -> bool:
        """Whether a reduced page has another shape than the picture, as a slide's label does."""
        height, width = _size(self.first)
        return any(
            abs(rows * width - columns * height) > 2 * max(height, width)
            for rows, columns in map(_size, self.overviews)
            if max(rows, columns) > _THUMBNAIL_SIDE
        )

    @property
    def is_thumbnail(self) -> bool:
        """Whether it says so. An OME image never counts, since the XML numbers the pages."""
        is_exif_kind = tags.OLD_JPEG in self.first.tags and tags.WIDTH not in self.first.tags
        is_named = names.has_word(self.name, names.PREVIEWS)
        return bool(self.first.is_reduced or is_exif_kind or is_named) and self.kind != "ome"

    @property
    def nbytes(self) -> int:
        return int(math.prod(self.shape) * self.first.dtype.itemsize)


def find(stream: BinaryIO, warnings: list[str]) -> list[Series]:
    """Follow the file's description if it matches the pages. Otherwise go by the pages alone."""
    file = _open(stream)
    text = _ome_xml(file)
    if text and (found := _from_ome(file, text, getattr(stream, "name", None), warnings)):
        return found
    try:
        # In an OME file, only a second description can stand in for the XML, not vendor tags.
        listed = file.series if not text or file.is_imagej or file.is_shaped else []
        if listed and all(each.kind not in _PLAIN and _is_whole(each) for each in listed):
            if _is_appended(file):
                return _group_pages(_pages(_open(stream)))
            return _described(file)
        if listed and listed[0].kind == "scanimage":
            return _stopped_scan(listed[0])
    except (IndexError, RuntimeError):
        pass  # tifffile met a page that is absent, or unlike the one before it
    file = _open(stream)  # Looking for series has left tifffile with pages that lack their tags.
    is_described = len(file.pages) > 1 if text else file.is_imagej or file.is_shaped
    if is_described and "BinaryOnly" in (text or ""):
        warnings.append("the OME metadata is in another file, so the pages are one plain stack")
    elif is_described:
        warnings.append("the description does not match the pages, which were read as they are")
    return _group_pages(_pages(file))


def _open(stream: BinaryIO) -> TiffFile:
    """Open with those conventions turned off for which tifffile would read other files too."""
    flags: dict[str, Any] = dict.fromkeys(("is_ome", "is_mmstack", "is_ndtiff"), False)
    # For a classic ScanImage file, tifffile computes where the pages are, and can miss the last.
    # Only a file whose offsets overflow needs that.
    stream.seek(0)
    is_classic = stream.read(4) in (b"II*\0", b"MM\0*")
    if is_classic and stream.seek(0, io.SEEK_END) < 2**31:
        flags["is_scanimage"] = False
    file = TiffFile(stream, name="", offset=0, **flags)
    if file.pages:
        _checked(file.pages.first)
    return file


def _checked(page: Any) -> Any:
    """tifffile passes on whatever the tags hold, even text in place of a width."""
    sizes = (*page.shaped, page.rowsperstrip, page.tilewidth, page.tilelength, page.subfiletype)
    codes = (page.photometric, page.compression, *page.dataoffsets, *page.databytecounts)
    if not all(isinstance(each, int | np.integer) and each >= 0 for each in (*sizes, *codes)):
        raise DamageError("a tag that describes the pixels is not a number")
    if not page.size:
        raise DamageError("a page has no pixels")
    return page


def _ome_xml(file: TiffFile) -> str | None:
    texts = (file.pages.first.description, file.pages.first.description1) if file.pages else ()
    return next((text for text in texts if text.rstrip().endswith("OME>")), None)


def _from_ome(file: TiffFile, text: str, path: object, warnings: list[str]) -> list[Series]:
    pages: list[Any] = _top_pages(file)
    name = PurePath(path).name if isinstance(path, str) else None
    described = ome.parse(text, name, len(pages), pages[0].samplesperpixel)
    found = []
    for image in described.images:
        first, *_ = members = [pages[index] for index in image.pages]
        if _size(first) == image.plane and all(page.hash == first.hash for page in members):
            shape, axes = (*image.sizes.values(), *first.shape), "".join(image.sizes) + first.axes
            series = Series(members, shape, axes, "ome", _contiguous_offset(members))
            series.overviews = list(first.pages or ())
            series.ome_image, series.ome_ids, series.name = image, described.own_ids, image.name
            found.append(series)
    if not found:
        return []
    if described.absent:
        warnings.append(f"the file lacks {described.absent:,} of the planes in its OME metadata")
    known = {page.offset for series in found for page in series.pages}
    return found + _group_pages(_with_nested([page for page in pages if page.offset not in known]))


def _contiguous_offset(pages: list[Any]) -> int | None:
    if not all(page.is_final for page in pages):
        return None
    starts = [page.dataoffsets[0] for page in pages]
    return starts[0] if all(b - a == pages[0].nbytes for a, b in pairwise(starts)) else None


def _is_appended(file: TiffFile) -> bool:
    """Whether the file was written plane by plane, so that each description covers one page."""
    return len(file.pages) > 1 and all(
        series.kind in ("shaped", "imagej")
        and series.size == series.keyframe.size
        and re.fullmatch("Q*" + series.keyframe.axes, series.axes)
        and series.keyframe.hash == file.pages.first.hash
        and not (series.name or series.is_pyramidal)
        for series in file.series
    )


def _stopped_scan(series: Any) -> list[Series]:
    """ScanImage states the frames that were planned. The channels hold for those that exist."""
    pages, page = list(series.pages), series.keyframe
    channels = dict(zip(series.axes, series.shape, strict=True)).get("C", 1)
    frames, extra = divmod(len(pages), channels)
    whole, rest = pages[: len(pages) - extra], pages[len(pages) - extra :]
    parts = [(whole, {"T": frames, "C": channels}), (rest, {"C": extra})]
    found = []
    for members, sizes in parts:
        sizes = {axis: size for axis, size in sizes.items() if size > 1}
        if members:
            shape = (*sizes.values(), *page.shape)
            found.append(Series(members, shape, "".join(sizes) + page.axes, "scanimage"))
    return found


def _listed_pages(series: Any) -> list[Any]:
    """The pages of a series. Of a stack without gaps, the first stands for them all."""
    plain = series.kind in ("shaped", "imagej") and len(series) <= len(series.parent.pages)
    return [series[0]] if plain and series.dataoffset is not None else list(series)


def _is_whole(series: Any) -> bool:
    """Whether this file holds every page of one of tifffile's series."""
    if any(page is None or page.parent is not series.parent for page in _listed_pages(series)):
        return False
    count, rest = divmod(series.size, series.keyframe.size)
    return not rest and (count == len(series.pages) or series.dataoffset is not None)


def _described(file: TiffFile) -> list[Series]:
    """The series that tifffile finds from the descriptions, and then any other pages."""
    found = [
        Series(
            _listed_pages(series),
            series.shape,
            series.axes,
            series.kind,
            series.dataoffset,
            overviews=[level.keyframe for level in series.levels[1:]],
            name=str(series.name),
        )
        for series in file.series
    ]
    # Pages that were appended later, or that the description omits, are pictures too.
    levels = [level for series in file.series for level in series.levels]
    known = {page.offset for level in levels for page in _listed_pages(level) if page is not None}
    planes = sum(each.size // each.keyframe.size for each in file.series)
    if len(file.pages) <= len(known) or len(file.pages) == planes:
        return found
    spans = [range(s.dataoffset, s.dataoffset + s.nbytes) for s in levels if s.dataoffset]
    others = [page for page in _pages(file) if page.offset not in known]
    return found + _group_pages(
        [p for p in others if not any(p.dataoffsets[0] in span for span in spans)]
    )


def _top_pages(file: TiffFile) -> list[Any]:
    return [_checked(file.pages.get(index, aspage=True)) for index in range(len(file.pages))]


def _pages(file: TiffFile) -> list[Any]:
    return _with_nested(_top_pages(file))


def _with_nested(pages: list[Any]) -> list[Any]:
    return [each for page in pages for each in (page, *(page.pages or ()))]


def _group_pages(pages: list[Any]) -> list[Series]:
    """Stack consecutive pages that are alike.

    tifffile would gather such pages from anywhere, which changes their order, and would take
    any page of half the size for an overview.
    """
    found: list[Series] = []
    for page in pages:
        last = found[-1] if found else None
        if last and _is_overview(page, last.first):
            if not page.is_mask:
                last.overviews.append(page)
        elif last and page.is_mask and _size(page) == _size(last.first) and not last.masks:
            last.masks.append(page)
        elif last and _kind(page) == _kind(last.first) and not (last.masks or last.overviews):
            last.pages.append(page)
            last.shape, last.axes = (len(last.pages), *page.shape), "I" + page.axes
        else:
            found.append(Series([page], page.shape, page.axes))
    for series in found:
        series.offset = _contiguous_offset(series.pages)
        if series.masks and len(series.pages) > 1:
            found.insert(found.index(series) + 1, _group_pages([series.masks.pop()])[0])
    return found


def _is_overview(page: Any, main: Any) -> bool:
    # An EXIF camera follows its picture with a thumbnail, which it does not mark as reduced.
    thumbnail = ifd.EXIF in main.tags and page.index == 1 and ifd.EXIF not in page.tags
    thumbnail &= max(_size(page)) == _THUMBNAIL_SIDE < min(_size(main))
    return bool(thumbnail or page.is_reduced) and not main.is_reduced


def _size(page: Any) -> tuple[int, int]:
    return page.imagelength, page.imagewidth


def _kind(page: Any) -> tuple[Any, ...]:
    """What pages must have in common to be stacked."""
    colormap = None if page.colormap is None else page.colormap.tobytes()
    shared = (page.tags.valueof(code) for code in (ifd.ORIENTATION, tags.NODATA))
    return page.hash, colormap, *shared
