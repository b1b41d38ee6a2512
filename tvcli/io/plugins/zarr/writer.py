"""Create a store with all its metadata and with empty arrays, ready for its chunks."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc

from tvcli.io.plugins.zarr.reader import StoredImage
from tvcli.picture import samples
from tvcli.picture.chunked import ChunkedArray
from tvcli.picture.document import Document, Picture

_AXIS_TYPES = {"T": "time", "C": "channel"}
_PLANE_CHUNKS = {"Y": 1024, "X": 1024}
_VOLUME_CHUNKS = {"Z": 16, "Y": 256, "X": 256}
_SMALLEST_LEVEL = 256
"""A new pyramid ends with the first level whose sides are no longer than this."""


def create(
    document: Document, dtypes: Sequence[np.dtype[Any]], folder: Path
) -> tuple[list[ChunkedArray], list[str]]:
    """The full-resolution array of each picture, and warnings. Chunks already there are kept."""
    stored: list[StoredImage] = [picture.private("zarr") for picture in document.pictures]
    if stored[0] is None:
        return [ChunkedArray(array) for array in _new_store(document, dtypes, folder)], []
    source = stored[0].folder
    _copy_tree(source, folder, {source / level.path for each in stored for level in each.levels})
    arrays, retyped = [], False
    for each, dtype in zip(stored, dtypes, strict=True):
        first, *_ = (_empty_like(level, dtype, folder / level.path) for level in each.levels)
        arrays.append(ChunkedArray(first))
        retyped |= each.levels[0].dtype.name != dtype.name
    if _is_consolidated(source):
        zarr.consolidate_metadata(folder)
    warning = "the display ranges and any OME-XML still describe the old sample type"
    return arrays, [warning] if retyped else []


def _copy_tree(source: Path, folder: Path, skipped: set[Path]) -> None:
    """Copy contents but not permissions, so that the copy of a read-only store can be filled."""
    if source in skipped:
        return
    folder.mkdir(parents=True, exist_ok=True)
    for entry in source.iterdir():
        if not entry.is_dir():
            shutil.copyfile(entry, folder / entry.name)
        elif not entry.samefile(folder):
            _copy_tree(entry, folder / entry.name, skipped)


def _is_consolidated(source: Path) -> bool:
    root = source / "zarr.json"
    inline = root.exists() and json.loads(root.read_bytes()).get("consolidated_metadata")
    return bool(inline) or (source / ".zmetadata").exists()


def _empty_like(array: Any, dtype: np.dtype[Any], folder: Path) -> Any:
    """An array with the chunks, compression and attributes of `array`."""
    metadata, same = array.metadata, array.dtype.name == dtype.name
    options = {
        "shape": array.shape,
        "dtype": array.dtype if same else dtype,
        "chunks": array.chunks,
        "shards": array.shards,
        "compressors": array.compressors,
        "fill_value": array.fill_value if same else 0,
        "attributes": array.attrs.asdict(),
        "zarr_format": metadata.zarr_format,
    }
    if same:  # filters are set up for one sample type
        options["filters"] = array.filters
    if metadata.zarr_format == 2:
        encoding = {"name": "v2", "separator": metadata.dimension_separator}
        options |= {"order": array.order, "chunk_key_encoding": encoding}
    else:
        options["serializer"] = array.serializer if same else "auto"
        options["chunk_key_encoding"] = metadata.chunk_key_encoding
        options["dimension_names"] = metadata.dimension_names
    return _open_or_create(folder, **options)


def _open_or_create(folder: Path, **options: Any) -> Any:
    if (folder / ".zarray").exists() or (folder / "zarr.json").exists():
        return zarr.open_array(folder, mode="r+")
    return zarr.create_array(folder, **options)


def _new_store(document: Document, dtypes: Sequence[np.dtype[Any]], folder: Path) -> list[Any]:
    """OME-Zarr 0.4, which more viewers open than 0.5. Several pictures become numbered groups."""
    pairs = list(zip(document.pictures, dtypes, strict=True))
    if len(pairs) == 1:
        return [_new_image(*pairs[0], folder)]
    zarr.open_group(folder, mode="a", zarr_format=2).attrs["bioformats2raw.layout"] = 3
    return [_new_image(*pair, folder / str(index)) for index, pair in enumerate(pairs)]


def _new_image(picture: Picture, dtype: np.dtype[Any], folder: Path) -> Any:
    layout, names = picture.layout, picture.axes
    group = zarr.open_group(folder, mode="a", zarr_format=2)
    sizes = dict(zip("ZYX", layout.spacing or (), strict=False))
    chunks = _VOLUME_CHUNKS if "Z" in names else _PLANE_CHUNKS
    arrays, datasets = list[Any](), []
    while not arrays or max(arrays[-1].shape[-2:]) > _SMALLEST_LEVEL:
        level = len(arrays)
        factors = {axis: 2**level if axis in "YX" else 1 for axis in names}
        shape = [-(-picture.size(axis) // factors[axis]) for axis in names]
        arrays.append(
            _open_or_create(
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
        scale = [
            factors[axis] * (sizes[axis] * (layout.unit or 1) if axis in sizes else 1.0)
            for axis in names
        ]
        transformations = [{"type": "scale", "scale": scale}]
        datasets.append({"path": str(level), "coordinateTransformations": transformations})
    unit = {"unit": "micrometer"} if layout.unit else {}
    listed = [
        {
            "name": axis.lower(),
            "type": _AXIS_TYPES.get(axis, "space"),
            **(unit if axis in sizes else {}),
        }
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
    return arrays[0]
