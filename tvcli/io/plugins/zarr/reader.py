"""Read the full resolution of each image in a store as a picture."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from tvcli.errors import TvcliError
from tvcli.io.failures import DamageError, as_damage
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.io.plugins.zarr import files, images, missing
from tvcli.io.plugins.zarr.images import Multiscale
from tvcli.picture import axes
from tvcli.picture.chunked import ChunkedArray
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout
from tvcli.picture.units import MICROMETRES, SECONDS

_DIMENSIONS = {
    "X": ("x", "col", "column", "lon", "longitude"),
    "Y": ("y", "row", "lat", "latitude"),
    "Z": ("z", "depth"),
    "T": ("t", "time"),
    "C": ("c", "channel", "band"),
    "S": ("s", "rgb", "rgba"),
}
_LETTERS = {name: letter for letter, names in _DIMENSIONS.items() for name in names}
_MALFORMED = (AttributeError, LookupError, StopIteration, TypeError, ValueError)
"""What attributes of the wrong form raise."""
_CACHE_SHARE = 4
"""Decoded chunks may take one part in this many of the memory for pixels."""


class StoredImage(NamedTuple):
    """Where a picture came from."""

    folder: Path
    levels: list[Any]


class ZarrPlugin(Plugin):
    holds = Holds(
        shape="array",
        alpha=True,
        several=True,
        axes="TCZYX",
        keeps=("spacing", "channel_names", "time_step"),
        streams=True,
    )

    @as_damage(*_MALFORMED)
    def read_header(self) -> Header:
        self._contents = contents = images.find(cast("Path", self.path))
        if not (found := contents.images):
            raise TvcliError("this Zarr store has no OME-Zarr image; name an array's folder in it")
        arrays = [image.levels[0] for image in found]
        for array in arrays:
            if array.dtype.kind not in "buif" or not array.shape:
                raise TvcliError(f"the array holds {array.dtype}; save integers or floats")
        headers = [
            PictureHeader(
                array.shape, array.dtype.newbyteorder("="), _layout(image, self.options.axes)
            )
            for image, array in zip(found, arrays, strict=True)
        ]
        # A chunk is decoded whole, even where it is larger than its array.
        chunk = max(math.prod(each.shards or each.chunks) * each.dtype.itemsize for each in arrays)
        return self.describe(headers, sum(each.nbytes for each in headers) + chunk, chunk)

    def read(self) -> Document:
        folder, options, in_memory = cast("Path", self.path), self.options, self.in_memory
        contents, headers = self._contents, self.header.pictures
        found, arrays = contents.images, [image.levels[0] for image in contents.images]
        cache = 0 if in_memory else (options.max_memory or 0) // _CACHE_SHARE // len(arrays)
        stored = [files.stored_chunks(array, folder) for array in arrays]
        if not any(stored):
            raise TvcliError(
                "this Zarr store has no chunks, so it holds no pixels; get a whole copy"
            )
        pictures, warnings = [], self.warnings
        if contents.left_alone:
            names = ", ".join(contents.left_alone)
            warnings.append(f"not taken for images: {names}; to smooth one, name its folder")
        for image, header, chunks in zip(found, headers, stored, strict=True):
            array, *lower = image.levels
            # The lower levels are only written, but that must not go through a link either.
            for level in lower:
                files.stored_chunks(level, folder)
            nodata = missing.declared_nodata(array)
            if nodata is None or nodata != array.fill_value:
                fill, notes = missing.absent_chunks(array, chunks)
                nodata = fill if nodata is None else nodata
                warnings += notes
            lazy, layout = ChunkedArray(array, cache), replace(header.layout, nodata=nodata)
            metadata = _metadata(folder, image, layout)
            pictures.append(Picture(lazy[()] if in_memory else lazy, layout, metadata))
        return self.document(*pictures)


def _layout(image: Multiscale, given: str | None) -> Layout:
    shape, description = image.levels[0].shape, image.description
    if not description:
        return axes.named(given, shape) if given else _plain_layout(image.levels[0])
    # Before 0.4 the axes were bare names, and before 0.3 they were always these five.
    listed = [{"name": a} if isinstance(a, str) else a for a in description.get("axes", "tczyx")]
    if len(listed) != len(shape):
        raise DamageError(f"{len(listed)} axes are named for an array of {len(shape)}")
    layout = axes.named(given, shape) if given else Layout(_letters(listed))
    sizes = _scale(image)
    units = [MICROMETRES.get(axis.get("unit", "")) for axis in listed]
    unit = units[layout.axes.index("X")]
    if unit:
        sizes *= [(own or unit) / unit for own in units]
    by_axis = dict(zip(layout.axes, sizes.tolist(), strict=True))
    if not unit and {by_axis.get(axis, 1) for axis in "ZYX"} == {1}:
        return layout  # a scale is required, so this is how a store says that it has none
    return axes.with_spacing(layout, [by_axis.get(axis) for axis in "ZYX"], unit)


def _plain_layout(array: Any) -> Layout:
    """The layout from the names of the dimensions, if they include those of a plane."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    letters = "".join(_LETTERS.get(str(name).lower(), "I") for name in names or ())
    known = letters.replace("I", "")
    if len(letters) != array.ndim or not {"X", "Y"} <= set(known) or len(set(known)) < len(known):
        return axes.guessed(array.shape)
    return axes.plain(letters, array.shape[letters.index("S")] if "S" in letters else 1)


def _transformations(image: Multiscale, kind: str) -> list[list[float]]:
    """The scales or the translations of the full resolution."""
    holders = (*image.description.get("datasets", ())[:1], image.description)
    every = (each for holder in holders for each in holder.get("coordinateTransformations", ()))
    return [each[kind] for each in every if kind in each]


def _scale(image: Multiscale) -> Any:
    return np.prod([[1.0] * image.levels[0].ndim, *_transformations(image, "scale")], axis=0)


def _letters(listed: list[dict[str, Any]]) -> str:
    """Axes are known by their usual names, or else by their types."""
    names = [axis["name"].upper() for axis in listed]
    if {"X", "Y"} <= set(names) <= set("TCZYX"):
        return "".join(names)
    spatial = iter("XYZ")
    letters = {"time": "T", "channel": "C"}
    kinds = [axis.get("type", "") for axis in reversed(listed)]
    return "".join(next(spatial) if k == "space" else letters.get(k, "Q") for k in kinds)[::-1]


def _time_step(image: Multiscale, layout: Layout) -> tuple[float, float]:
    """The scale along T, and its unit in seconds, which is 0 if the store names none."""
    if "T" not in layout.axes or not _transformations(image, "scale"):
        return 1, 0
    time = layout.axes.index("T")
    return _scale(image)[time], SECONDS.get(image.description["axes"][time].get("unit"), 0)


@as_damage(*_MALFORMED)
def _metadata(folder: Path, image: Multiscale, layout: Layout) -> Metadata:
    array = image.levels[0]
    channels = array.shape[layout.axes.index("C")] if "C" in layout.axes else 1
    labels = tuple(str(each.get("label", "")) for each in image.omero.get("channels", ()))
    step, seconds = _time_step(image, layout)
    present = {
        "pyramid": len(image.levels) > 1,
        "labels": (folder / array.path).with_name("labels").is_dir(),
        "display settings": image.omero,
        "position": np.any(_transformations(image, "translation")),
        "time step": step != 1 and not seconds,
        "array's attributes": set(array.attrs) - {"_ARRAY_DIMENSIONS", "_FillValue"},
    }
    return Metadata(
        channel_names=labels[:channels] if len(labels) >= channels and any(labels) else None,
        time_step=float(step * seconds) or None,
        private=Private.of("zarr", StoredImage(folder.absolute(), image.levels), present),
    )
