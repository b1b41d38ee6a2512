"""Find the value that marks an array's missing pixels, and account for its absent chunks."""

import base64
import math
import struct
from typing import Any

import numpy as np

from tvcli.errors import TvcliError
from tvcli.io.failures import as_damage
from tvcli.io.plugins.zarr import files
from tvcli.picture.chunked import ChunkedArray

CHUNKS_SAMPLED = 9


@as_damage(TypeError, ValueError)
def declared_nodata(array: Any) -> float | None:
    """The value that the array's attributes name, as the CF conventions and xarray have it."""
    value = array.attrs.get("_FillValue", array.attrs.get("missing_value"))
    if isinstance(value, str) and value.endswith("="):  # In Zarr 3, xarray encodes a float so.
        (value,) = struct.unpack("<d", base64.b64decode(value))
    if value is None and "_ARRAY_DIMENSIONS" in array.attrs:
        # In Zarr 2, xarray uses the fill value. Other writers leave that at 0 and mean nothing.
        value = array.fill_value or None
    if value is None or not math.isfinite(float(value)):
        return None
    return float(array.dtype.type(value) if array.dtype.kind == "f" else value)


def absent_chunks(array: Any, stored: list[tuple[int, ...]]) -> tuple[float | None, list[str]]:
    """The fill value, if the absent chunks show that it marks missing pixels, and a warning.

    Zarr has no file for a chunk that was never written, nor for one that is all fill value. The
    fill value is taken for data only where most of the stored chunks hold it too.
    """
    total = math.prod(files.chunk_grid(array))
    if len(stored) == total:
        return None, []
    absent = f"{total - len(stored)} of the {total} chunks of {array.path or 'the array'}"
    if array.fill_value is None:
        raise TvcliError(f"{absent} are absent, and it has no fill value; get a whole copy")
    fill, pixels = float(array.fill_value), ChunkedArray(array)
    holding = []
    for index in stored[:: math.ceil(len(stored) / CHUNKS_SAMPLED) or 1]:
        starts = np.multiply(index, pixels.chunks).tolist()
        window = tuple(slice(k, k + n) for k, n in zip(starts, array.chunks, strict=True))
        holding.append((pixels[window] == fill).any())
    if 2 * sum(holding) > len(holding):
        return None, [f"{absent} are absent, and are read as its fill value, {fill:g}"]
    warning = f"{absent} are absent, so its fill value, {fill:g}, is taken for missing data"
    return fill if math.isfinite(fill) else None, [warning]
