"""JPEG, and MPO, which holds several JPEG images in one file.

From JPEG to JPEG only the compressed pixels change. Every application segment is copied, and so
is whatever follows an image: previews, depth maps, gain maps and videos.
"""

from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin, is_data, pillow
from tvcli.io.plugins.jpeg import encoding, metadata, mpf, segments
from tvcli.io.plugins.jpeg.segments import END, SCAN, START, Segment
from tvcli.picture import axes
from tvcli.picture.document import Document, Model, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

_MARKER_AND_SIZE = 4
"""The bytes of a segment that come before its body."""
_TRAILER = "preview, map or video that follows the main image"


class _OriginalJpeg(NamedTuple):
    """What surrounded the pixels of one image in its file."""

    segments: list[Segment]
    start: int = 0
    end: int = 0
    trailer: bytes = b""
    """The bytes up to the next picture, or to the end of the file."""
    mpf_index: mpf.Index | None = None


class JpegPlugin(Plugin):
    holds = Holds(
        ("uint8",),
        models=("CMYK",),
        longest_side=65500,
        keeps=("icc", "exif", "xmp", "dpi", "comment"),
        lossy=True,
        encoder_copies=4,
    )

    def read_header(self) -> Header:
        self._index = mpf.find(segments.before_scan(self.content))
        views = self._index.views(self.content) if self._index else []
        self._starts = [0, *(start for start in views if self.keeps_copy("second picture"))]
        headers = [_header(self.content, start) for start in self._starts]
        nbytes = sum(header.nbytes for header in headers)
        return self.describe(headers, 4 * nbytes + 2 * len(self.content))

    def read(self) -> Document:
        headers = self.header.pictures
        # Each block of 64 pixels takes at least one bit, and libjpeg would make missing ones grey.
        self.require(sum(header.pixel_count for header in headers) // (64 * 8))
        if self._index and self._index.lacks_views(self.content):
            self.warn("the file lacks views that it lists, so it may be cut short")
        stops = [*self._starts[1:], len(self.content)]
        return self.document(*map(self._picture, headers, self._starts, stops))

    def _picture(self, header: PictureHeader, start: int, stop: int) -> Picture:
        content, index = self.content, None if start else self._index
        *found, last = segments.split(content, start)
        if last.marker != END or last.start > stop:
            raise DamageError("the image has no end marker")
        pixels = _decoded(content, found, last.start)
        if pixels.shape != header.shape:
            raise DamageError("its frame headers disagree")

        # The Adobe segment describes the old encoding, and an index without images is of no use.
        kept = [each for each in found if each.is_metadata and not each.has(metadata.ADOBE)]
        if index and not index.present(content):
            kept.remove(index.segment)
            index = None
        model: Model | None = "CMYK" if header.shape[2:] == (4,) else None
        described = replace(metadata.parse(kept), model=model)
        original = _OriginalJpeg(kept, start, last.start, content[last.start : stop], index)
        if self.options.drop_copies:
            if is_data(original.trailer):
                self.keeps_copy(_TRAILER)
            original = _OriginalJpeg(metadata.without_copies(kept, described, self))
        names = metadata.other_names(original.segments)
        if is_data(original.trailer):
            names.append(_TRAILER)
        private = Private("jpeg", original, tuple(dict.fromkeys(names)))
        return Picture(pixels, header.layout, replace(described, private=private))

    def write(self, document: Document) -> None:
        originals: list[_OriginalJpeg] = [
            picture.private("jpeg") or _OriginalJpeg(metadata.build(picture.metadata, self))
            for picture in document.pictures
        ]
        encoded = [
            encoding.encode(picture, self.quality, _length(original.segments))
            for picture, original in zip(document.pictures, originals, strict=True)
        ]
        if index := originals[0].mpf_index:
            first = _with_new_index(index, originals, encoded)
            originals[0] = originals[0]._replace(segments=first)
        for old, data in zip(originals, encoded, strict=True):
            growth = _length(old.segments) + len(data) - (old.end - old.start)
            kept = metadata.with_trailer_moved(old.segments, old.trailer, old.end, growth)
            self.file.writelines([START, *map(bytes, kept), data, old.trailer])


def _decoded(content: bytes, found: list[Segment], end: int) -> NDArray[np.uint8]:
    """imageio gets no metadata, since it would give up the picture if that is damaged."""
    if (scan := next((each for each in found if each.marker == SCAN), None)) is None:
        raise DamageError("the image has no compressed data")
    before = filter(metadata.is_for_decoder, found[: found.index(scan)])
    compressed = content[scan.start - _MARKER_AND_SIZE : end]
    with pillow.opened(b"".join([START, *map(bytes, before), compressed])) as image:
        return np.asarray(image.read(writeable_output=False))


def _header(content: bytes, start: int) -> PictureHeader:
    frame = segments.frame(segments.before_scan(content, start))
    header = axes.frames_header(1, frame.height, frame.width, frame.components, np.uint8)
    layout = Layout(header.layout.axes, rgb=frame.components == 3, jpeg=frame.tables)
    return header._replace(layout=layout)


def _length(header: list[Segment]) -> int:
    """The bytes that a start marker and these segments take."""
    return len(START) + sum(_MARKER_AND_SIZE + len(segment.body) for segment in header)


def _with_new_index(
    index: mpf.Index, originals: list[_OriginalJpeg], encoded: list[bytes]
) -> list[Segment]:
    """The first image's segments, with an index that says where each image now lies."""
    sizes = [
        _length(old.segments) + len(data) for old, data in zip(originals, encoded, strict=True)
    ]
    spans = [size + len(old.trailer) for size, old in zip(sizes, originals, strict=True)]

    def place(old_start: int, old_size: int) -> tuple[int, int]:
        for old, start, size in zip(originals, accumulate(spans, initial=0), sizes, strict=False):
            if old_start == old.start:
                return start, size
            if 0 <= old_start - old.end < len(old.trailer):
                return start + size + old_start - old.end, old_size
        return 0, 0

    first = list(originals[0].segments)
    position = first.index(index.segment)
    base = _length(first[:position]) + _MARKER_AND_SIZE + len(mpf.SIGNATURE[1])
    first[position] = index.segment._replace(body=index.moved(base, place))
    return first
