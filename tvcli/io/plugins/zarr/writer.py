"""Create a store with all its metadata and with empty arrays, ready for its chunks."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import zarr
from numcodecs import Blosc

from tvcli.errors import KEEP_TYPE, TvcliError, message
from tvcli.io.folders import walk
from tvcli.io.plugins.zarr import files
from tvcli.io.plugins.zarr.reader import StoredImage
from tvcli.picture import samples
from tvcli.picture.document import Document, Picture

_AXIS_TYPES = {"T": "time", "C": "channel"}
_PLANE_CHUNKS = {"Y": 1024, "X": 1024}
_VOLUME_CHUNKS = {"Z": 16, "Y": 256, "X": 256}
_EXACT_FILTERS = ("transpose", "shuffle", "delta", "packbits")
_VALUE_ATTRIBUTES = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_SMALLEST_LEVEL = 256
"""A new pyramid ends with the first level whose sides are no longer than this."""


def create(
    document: Document, dtypes: Sequence[np.dtype[Any]], folder: Path
) -> tuple[list[list[Any]], list[str]]:
    """The arrays of each picture from its full resolution down, and warnings."""
    stored: list[StoredImage] = [picture.private("zarr") for picture in document.pictures]
    if stored[0] is None:
        return _new_store(document, dtypes, folder), []
    source = stored[0].folder
    _copy_without_chunks(source, folder, [level for each in stored for level in each.levels])
    pyramids, warnings = [], []
    for each, dtype in zip(stored, dtypes, strict=True):
        for level in each.levels:
            if level.dtype.name != dtype.name or not _packs_exactly(level):
                warnings.append(_redefine(level, dtype, folder / level.path))
        pyramids.append([zarr.open_array(folder / level.path, mode="r+") for level in each.levels])
    if warnings and _is_consolidated(source):
        with catch_warnings(action="ignore"):  # Zarr warns of each file that is not its own.
            zarr.consolidate_metadata(folder)
    return pyramids, list(dict.fromkeys(warnings))


def _copy_without_chunks(source: Path, folder: Path, arrays: Sequence[Any]) -> None:
    """Copy all but the chunks of `arrays`. A link stays a link, and a file keeps its time.

    Permissions are not copied, so that the copy of a read-only store can be filled.
    """
    patterns = {array.path: files.chunk_names(array) for array in arrays}

    def is_chunk(name: str) -> bool:
        parts = name.split("/")
        splits = (("/".join(parts[:k]), "/".join(parts[k:])) for k in range(len(parts)))
        return any(path in patterns and patterns[path].fullmatch(key) for path, key in splits)

    entries = [(name, entry) for name, entry in walk(source) if not is_chunk(name)]
    folder.mkdir(parents=True, exist_ok=True)
    for name, entry in entries:
        if entry.is_dir(follow_symlinks=False):
            (folder / name).mkdir()
        elif entry.is_symlink():
            (folder / name).symlink_to(Path(entry).readlink())
        else:
            shutil.copyfile(entry, folder / name)
            os.utime(folder / name, ns=(entry.stat().st_atime_ns, entry.stat().st_mtime_ns))


def _is_consolidated(source: Path) -> bool:
    root = source / "zarr.json"
    inline = root.exists() and json.loads(root.read_bytes()).get("consolidated_metadata")
    return bool(inline) or (source / ".zmetadata").exists()


def _packs_exactly(array: Any) -> bool:
    """Whether the array's filters give back any values. One that packs them could wrap around."""
    for each in array.filters or ():
        settings = each.get_config() if array.metadata.zarr_format == 2 else each.to_dict()
        name = settings.get("id") or settings["name"].removeprefix("numcodecs.")
        settings = settings.get("configuration", settings)
        narrows = settings.get("astype") not in (None, settings.get("dtype"))
        if name not in _EXACT_FILTERS or narrows:
            return False
    return True


def _redefine(array: Any, dtype: np.dtype[Any], folder: Path) -> str:
    """Describe the copy of `array` anew, with `dtype` and no filters. Returns a warning."""
    metadata, same = array.metadata, array.dtype.name == dtype.name
    if not same and (stale := sorted(_VALUE_ATTRIBUTES & set(array.attrs))):
        raise TvcliError(message("the array's {} holds for its own type; {}", stale[0], KEEP_TYPE))
    options = {
        "shape": array.shape,
        "dtype": array.dtype if same else dtype,
        "chunks": array.chunks,
        "shards": array.shards,
        "compressors": array.compressors,
        "filters": None,
        "fill_value": array.fill_value if same else 0,
        "attributes": array.attrs.asdict(),
        "zarr_format": metadata.zarr_format,
    }
    if metadata.zarr_format == 2:
        encoding = {"name": "v2", "separator": metadata.dimension_separator}
        options |= {"order": array.order, "chunk_key_encoding": encoding}
    else:
        options["chunk_key_encoding"] = metadata.chunk_key_encoding
        options["dimension_names"] = metadata.dimension_names
    for name in files.METADATA:
        (folder / name).unlink(missing_ok=True)
    zarr.create_array(folder, **options)
    if same:
        return "the array's filters could not hold every result, so it is stored without them"
    return "the display ranges and any OME-XML still describe the old sample type"


def _new_store(document: Document, dtypes: Sequence[np.dtype[Any]], folder: Path) -> list[Any]:
    """OME-Zarr 0.4, which more viewers open than 0.5. Several pictures become numbered groups."""
    pairs = list(zip(document.pictures, dtypes, strict=True))
    if len(pairs) == 1:
        return [_new_image(*pairs[0], folder)]
    zarr.open_group(folder, mode="a", zarr_format=2).attrs["bioformats2raw.layout"] = 3
    return [_new_image(*pair, folder / str(index)) for index, pair in enumerate(pairs)]


def _new_image(picture: Picture, dtype: np.dtype[Any], folder: Path) -> list[Any]:
    layout, names = picture.layout, picture.axes
    group = zarr.open_group(folder, mode="a", zarr_format=2)
    sizes = dict(zip("ZYX", np.multiply(layout.spacing or (), layout.unit or 1.0), strict=False))
    units = {axis: {"unit": "micrometer"} for axis in sizes if layout.unit}
    if picture.time_step:
        sizes["T"], units["T"] = picture.time_step, {"unit": "second"}
    chunks = _VOLUME_CHUNKS if "Z" in names else _PLANE_CHUNKS
    arrays, datasets = list[Any](), []
    while not arrays or max(arrays[-1].shape[-2:]) > _SMALLEST_LEVEL:
        level = len(arrays)
        factors = {axis: 2**level if axis in "YX" else 1 for axis in names}
        shape = [-(-picture.size(axis) // factors[axis]) for axis in names]
        arrays.append(
            zarr.create_array(
                folder / str(level),
                shape=shape,
                dtype=dtype,
                chunks=[min(size, chunks.get(a, 1)) for a, size in zip(names, shape, strict=True)],
                compressors=Blosc("zstd", 1),
                fill_value=0,
                chunk_key_encoding={"name": "v2", "separator": "/"},
                zarr_format=2,
            )
        )
        scale = [factors[axis] * sizes.get(axis, 1.0) for axis in names]
        transformations = [{"type": "scale", "scale": scale}]
        datasets.append({"path": str(level), "coordinateTransformations": transformations})
    listed = [
        {"name": axis.lower(), "type": _AXIS_TYPES.get(axis, "space"), **units.get(axis, {})}
        for axis in names
    ]
    group.attrs["multiscales"] = [
        {"version": "0.4", "axes": listed, "datasets": datasets, "type": "mean"}
    ]
    if labels := picture.metadata.channel_names:
        least, most = (0.0, 1.0) if dtype.kind == "f" else samples.limits(dtype, layout.maximum)
        window = {"min": least, "max": most, "start": least, "end": most}
        colours = {"red": "FF0000", "green": "00FF00", "blue": "0000FF"}
        channels = [
            {"label": label, "color": colours.get(label, "FFFFFF"), "window": window}
            for label in labels
        ]
        group.attrs["omero"] = {"channels": channels}
    return arrays
