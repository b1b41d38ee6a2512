"""The ImageDescription conventions of ImageJ and tifffile, which give a stack its axes."""

import json
import re
import struct
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Directory, Tag
from tvcli.io.plugins.tiff import tags
from tvcli.picture import axes
from tvcli.picture.document import Picture
from tvcli.picture.layout import Layout
from tvcli.picture.units import MICROMETRES, SECONDS

_RANGES = int.from_bytes(b"rang")


def with_imagej_spacing(layout: Layout, text: bytes, page: Directory) -> Layout:
    """`layout` with the voxel size, if the file has one."""
    fields = _imagej_fields(text)
    unit = MICROMETRES.get(fields.get("unit", ""))
    # ImageJ omits a spacing of 1. Without a unit, a file that omits it has no calibration.
    if not ("spacing" in fields or unit or ("unit" in fields and "slices" in fields)):
        return layout
    try:
        y, x = (1 / ifd.number(page, code, 1) for code in (ifd.Y_RESOLUTION, ifd.X_RESOLUTION))
        z = abs(float(fields.get("spacing", 1 if "slices" in fields else x)))
    except (ValueError, ZeroDivisionError):
        return layout
    z, y = (
        size * MICROMETRES.get(fields[key], 1) / (unit or 1) if key in fields else size
        for size, key in ((z, "zunit"), (y, "yunit"))
    )
    return axes.with_spacing(layout, (z, y, x), unit)


def imagej_time_step(text: bytes) -> float | None:
    fields = _imagej_fields(text)
    with suppress(KeyError, ValueError):
        return float(fields["finterval"]) * SECONDS[fields.get("tunit", "sec")]
    return None


def _imagej_fields(text: bytes | None) -> dict[str, str]:
    return dict(re.findall(r"(?m)^(\w+)=(.*)", (text or b"").decode("latin-1")))


def gives_axes(text: bytes) -> bool:
    """Whether a description follows ImageJ's or tifffile's convention."""
    return text.startswith((b"ImageJ=", b"shape=")) or (text[:1] == b"{" and b'"shape":' in text)


def suits_imagej(picture: Picture) -> bool:
    if "S" in picture.axes:
        fits = picture.layout.rgb and picture.size("S") == 3 and picture.pixels.dtype == np.uint8
    else:
        fits = picture.pixels.dtype.name in ("uint8", "uint16", "int16", "float32")
    return fits and bool(re.fullmatch("T?Z?C?YXS?", picture.axes)) and 1 not in picture.pixels.shape


def imagej(picture: Picture, old: bytes | None = None) -> bytes:
    """A hyperstack's description, with the units and settings of an `old` one."""
    counts = {
        "channels": picture.size("C"),
        "slices": picture.size("Z"),
        "frames": picture.size("T"),
    }
    fields: dict[str, Any] = {"ImageJ": "1.11a"}
    fields |= _imagej_fields(old)
    fields = {key: value for key, value in fields.items() if key not in (*counts, "order")}
    fields |= {"images": picture.frames, "hyperstack": "true"}
    fields |= {key: count for key, count in counts.items() if count > 1}
    return "".join(f"{key}={value}\n" for key, value in fields.items()).encode("latin-1")


def shaped(picture: Picture, old: bytes | None = None, name_axes: bool = True) -> bytes:
    """tifffile's JSON description, with the other fields of an `old` one."""
    fields = json.loads(old) if old and old.startswith(b"{") else {}
    fields.pop("truncated", None)
    fields["shape"] = [int(size) for size in picture.pixels.shape]
    informative = not set(picture.axes) & set("IQ") or picture.axes[-1] == "C"
    if "axes" in fields or (name_axes and informative):
        fields["axes"] = picture.axes
    return json.dumps(fields).encode()


def drop_display_ranges(page: Directory, order: str) -> None:
    """Remove the channels' display ranges from ImageJ's binary metadata, and keep the rest.

    The metadata is a header of (kind, count) pairs and then the blocks. Another tag has the sizes.
    """
    content, counts = ifd.data(page, tags.IMAGEJ), page.get(tags.IMAGEJ_COUNTS)
    if not content or not isinstance(counts, Tag):
        return
    edges = [0, *np.cumsum(counts.values).tolist()]
    header, *blocks = (content[start:stop] for start, stop in pairwise(edges))
    pairs = list(struct.iter_unpack(order + "II", header[4 : 4 + (len(header) - 4) // 8 * 8]))
    kinds = [kind for kind, count in pairs for _ in range(min(count, len(blocks)))]
    blocks = [block for kind, block in zip(kinds, blocks, strict=False) if kind != _RANGES]
    entries = [struct.pack(order + "II", *pair) for pair in pairs if pair[0] != _RANGES]
    del page[tags.IMAGEJ], page[tags.IMAGEJ_COUNTS]
    if blocks:
        blocks.insert(0, b"".join([header[:4], *entries]))
        page[tags.IMAGEJ] = Tag.of(ifd.BYTE, b"".join(blocks))
        page[tags.IMAGEJ_COUNTS] = Tag.of(ifd.LONG, list(map(len, blocks)))
