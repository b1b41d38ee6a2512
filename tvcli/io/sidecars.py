"""The files that GDAL keeps beside a raster. Only a nodata value is read from them."""

import math
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tvcli.errors import TvcliError
from tvcli.io import packing
from tvcli.picture import samples
from tvcli.picture.document import Document, Loss, Picture, ReadOptions

FORMATS = ("tiff", "png", "jpeg")
RASTER_SUFFIXES = (".msk", ".ovr")
"""A mask and overviews are TIFF files, but they are not pictures to restore."""
_WORLD_FILES = (".tfw", ".tifw", ".pgw", ".jgw", ".wld")


def apply(document: Document, path: Path, options: ReadOptions) -> Document:
    """`document` with the nodata value from its sidecars, and with warnings about the rest."""
    auxiliary, mask, overviews = (f"{path}{suffix}" for suffix in (".aux.xml", *RASTER_SUFFIXES))
    world_files = [str(path.with_suffix(suffix)) for suffix in _WORLD_FILES]
    found = list(filter(os.path.isfile, [auxiliary, mask, overviews, *world_files]))
    if not found:
        return document
    pictures, names = list(document.pictures), " and ".join(map(os.path.basename, found))
    warnings = [f"{names} beside the input will be neither copied nor updated"]
    if mask in found:
        raise TvcliError(
            f"the mask in {path.name}.msk is not read; move it into a TIFF with: "
            "gdal_translate --config GDAL_TIFF_INTERNAL_MASK YES FILE out.tif"
        )
    if overviews in found and options.drop_copies:
        warnings.append(Loss(f"{path.name}.ovr still shows the old picture"))
    if auxiliary in found and (values := _nodata_values(auxiliary)):
        if (nodata := _common_value(values, pictures[0])) is not None:
            pictures[0] = pictures[0].with_pixels(pictures[0].pixels, nodata=nodata)
        else:
            raise TvcliError(
                f"{path.name}.aux.xml has no single nodata value for all bands; "
                "save each band as a file of its own"
            )
    return replace(document, pictures=tuple(pictures), warnings=(*document.warnings, *warnings))


def _nodata_values(path: str) -> list[float]:
    """The value of each band that has one. NaN is left out, since it always marks missing data."""
    from xml.etree import ElementTree  # Most inputs have no sidecar.

    with suppress(ElementTree.ParseError, LookupError, ValueError):  # GDAL ignores such a file too.
        elements = ElementTree.parse(path).iterfind("PAMRasterBand/NoDataValue")
        return list(filter(math.isfinite, (float(each.text or "nan") for each in elements)))
    return []


def _common_value(values: list[float], picture: Picture) -> float | None:
    """The value that all the picture's bands have, rounded to its sample type."""
    if len(set(values)) > 1 or len(values) < picture.size("S") - (picture.layout.alpha is not None):
        return None
    dtype = picture.pixels.dtype
    if dtype.kind != "f":
        # A depth of under 8 bits has been spread over 0 to 255.
        return values[0] * packing.step(picture.metadata.bits or 8)
    return samples.as_stored(values[0], dtype)
