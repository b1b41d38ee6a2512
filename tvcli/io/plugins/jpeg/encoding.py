"""Compress a picture about as strongly as its source was, so that the file keeps its size."""

from bisect import bisect_right
from functools import cache
from typing import Any

from tvcli.io.plugins import pillow
from tvcli.io.plugins.jpeg import metadata, segments
from tvcli.picture.document import Picture

QUALITY = 95
"""For a picture that came from neither JPEG nor HEIC."""
LEAST_QUALITY = 85
"""For a picture from JPEG. Below it, compression would put back much of what smoothing removed."""
GROWTH_FROM_HEIC = 1.5

_QUALITIES_FROM_HEIC = range(50, QUALITY + 1, 5)
_STEPS_AT_50 = 3688
"""The sum of the standard table for luma. From quality 50 to 100, it falls in a line to zero."""
_SUBSAMPLINGS = {(1, 2): "4:2:2", (1, 4): "4:2:2", (2, 2): "4:2:0", (2, 4): "4:2:0"}


def encode(picture: Picture, quality: int | None, header_bytes: int) -> bytes:
    """A JPEG image without its start marker and without libjpeg's own JFIF segment."""
    if quality is None and (tables := picture.layout.jpeg):
        subsampling = _SUBSAMPLINGS.get(tables.subsampling, "4:4:4")
        steps = [[min(max(step, 1), 255) for step in table] for table in tables.quantisation]
        steps = steps[:2] if steps[2:] == steps[1:2] else steps  # The chromas often share one.
        if round(100 - 50 * sum(steps[0]) / _STEPS_AT_50) >= LEAST_QUALITY:
            return _encode(picture, qtables=steps, subsampling=subsampling)
        return _encode(picture, quality=LEAST_QUALITY, subsampling=subsampling)
    if quality is None and (size := picture.private("heic")):
        room = GROWTH_FROM_HEIC * size - header_bytes
        attempt = cache(lambda quality: _encode(picture, quality=quality, subsampling="4:2:0"))
        fitting = bisect_right(_QUALITIES_FROM_HEIC, room, key=lambda each: len(attempt(each)))
        return attempt(_QUALITIES_FROM_HEIC[max(fitting - 1, 0)])
    return _encode(picture, quality=quality or QUALITY, subsampling="4:4:4")


def _encode(picture: Picture, **options: Any) -> bytes:
    if picture.metadata.model == "CMYK":
        options |= {"mode": "CMYK", "subsampling": "4:4:4"}
    data = pillow.encode(picture.pixels[0], "jpg", **options)
    first = next(segments.split(data[:32]))
    return data[first.start + len(first.body) if first.has(metadata.JFIF) else 2 :]
