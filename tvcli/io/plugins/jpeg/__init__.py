"""JPEG, and MPO, which holds several JPEG images in one file.

From JPEG to JPEG only the compressed pixels change. Every application segment is copied, and so
is whatever follows an image: previews, depth maps, gain maps and videos.
"""

from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import imagecodecs
import numpy as np

from tvcli.io.plugins import Holds, InputFile, OutputFile, trailers
from tvcli.io.plugins.jpeg import metadata, mpf, segments
from tvcli.io.plugins.jpeg.segments import END, START, Frame, Segment
from tvcli.picture import axes
from tvcli.picture.document import Document, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

HOLDS = Holds(
    ("uint8",),
    models=("CMYK",),
    longest_side=65500,
    keeps=("icc", "exif", "xmp", "dpi", "comment"),
    lossy=True,
)
QUALITY = 95

_TRAILER = "preview, map or video that follows the main image"


class _OriginalJpeg(NamedTuple):
    """What surrounded the pixels of one image in its file."""

    segments: list[Segment]
    start: int
    end: int
    trailer: bytes
    """The bytes up to the next picture, or to the end of the file."""
    mpf_index: mpf.Index | None


def read(source: InputFile) -> Document:
    content = source.file.read()
    index = mpf.find(segments.before_scan(content))
    starts = [0, *(index.views(content) if index else ())]
    frames = [segments.frame(segments.before_scan(content, start)) for start in starts]
    headers = [_header(frame) for frame in frames]
    # For a progressive file, libjpeg also holds two bytes for each sample.
    source.declare(headers, 3 * sum(header.nbytes for header in headers) + 2 * len(content))
    # Each block of 64 pixels takes at least one bit, and libjpeg would make missing ones grey.
    source.require(sum(header.pixel_count for header in headers) // (64 * 8))
    pictures = [
        _picture(content, start, stop, header.layout, None if start else index)
        for start, stop, header in zip(starts, [*starts[1:], len(content)], headers, strict=True)
    ]
    warning = "the file lists views that it does not hold, so it may be cut short"
    lacking = index is not None and index.lacks_views(content)
    return Document(tuple(pictures), source.format, (warning,) if lacking else ())


def _header(frame: Frame) -> PictureHeader:
    header = axes.frames_header(1, frame.height, frame.width, frame.components, np.uint8)
    layout = Layout(header.layout.axes, rgb=frame.components == 3, jpeg=frame.tables)
    return header._replace(layout=layout)


def _picture(
    content: bytes, start: int, stop: int, layout: Layout, index: mpf.Index | None
) -> Picture:
    *found, last = segments.split(content, start)
    if last.marker != END or last.start > stop:
        raise ValueError("the image has no end marker")
    cmyk = "S" in layout.axes and not layout.rgb
    space = "CMYK" if cmyk else "RGB" if layout.rgb else "GRAYSCALE"
    pixels = imagecodecs.jpeg8_decode(content[start : last.start], outcolorspace=space)
    if cmyk:
        np.invert(pixels, out=pixels)  # Adobe's convention, which all readers follow

    # The Adobe segment describes the old encoding, and an index without images is of no use.
    kept = [each for each in found if each.is_metadata and not each.has(metadata.ADOBE)]
    if index and not index.present(content):
        kept.remove(index.segment)
        index = None
    original = _OriginalJpeg(kept, start, last.start, content[last.start : stop], index)
    names = [*metadata.other_names(kept), *trailers.names(original.trailer, _TRAILER)]
    private = Private("jpeg", original, tuple(dict.fromkeys(names)))
    described = replace(metadata.parse(kept), model="CMYK" if cmyk else None, private=private)
    return Picture(pixels, layout, described)


def write(document: Document, target: OutputFile) -> list[str]:
    warnings: list[str] = []
    originals: list[_OriginalJpeg] = [
        picture.private("jpeg")
        or _OriginalJpeg(metadata.build(picture.metadata, warnings), 0, 0, b"", None)
        for picture in document.pictures
    ]
    encoded = [_encode(picture, target.quality or QUALITY) for picture in document.pictures]
    if index := originals[0].mpf_index:
        originals[0] = originals[0]._replace(segments=_with_new_index(index, originals, encoded))
    for original, data in zip(originals, encoded, strict=True):
        growth = _length(original.segments) + len(data) - (original.end - original.start)
        kept = metadata.with_trailer_moved(
            original.segments, original.trailer, original.end, growth
        )
        target.file.writelines([START, *map(bytes, kept), data, original.trailer])
    return warnings


def _encode(picture: Picture, quality: int) -> memoryview:
    """A JPEG image without its start marker and without libjpeg's own JFIF segment."""
    # The encoder checks the strides even of axes of length 1, and reshaping resets those.
    pixels = picture.pixels[0].ravel().reshape(picture.pixels.shape[1:])
    if picture.metadata.model == "CMYK":
        data = imagecodecs.jpeg8_encode(~pixels, quality, colorspace="CMYK", outcolorspace="CMYK")
    else:
        data = imagecodecs.jpeg8_encode(pixels, quality, subsampling="444", optimize=False)
    first = next(segments.split(bytes(data[:32])))
    return memoryview(data)[first.start + len(first.body) if first.has(metadata.JFIF) else 2 :]


def _length(header: list[Segment]) -> int:
    """The bytes that a start marker and these segments take."""
    return len(START) + sum(4 + len(segment.body) for segment in header)


def _with_new_index(
    index: mpf.Index, originals: list[_OriginalJpeg], encoded: list[memoryview]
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
    base = _length(first[:position]) + 4 + len(mpf.SIGNATURE[1])
    first[position] = index.segment._replace(body=index.moved(base, place))
    return first
