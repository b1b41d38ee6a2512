"""MRC and CCP4 maps. mrcfile handles the headers, and the voxels after them are a plain array.

The picture keeps the file's sections, rows and columns as Z, Y and X, whichever axes of the
cell they run along, and its voxel size is permuted to match.
"""

import math
from typing import Any

import numpy as np
from mrcfile import constants, dtypes, utils
from mrcfile.mrcinterpreter import MrcInterpreter

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.picture import axes
from tvcli.picture.disk import blocks
from tvcli.picture.document import Document, Loss, Metadata, Picture, Private
from tvcli.picture.layout import Layout, Pixels
from tvcli.picture.scaling import Scaling

HOLDS = Holds(
    ("uint8", "int8", "int16", "uint16", "float16", "float32"),
    "array",
    axes="TZYX",
    streams=True,
    keeps=("spacing",),
)

_ANGSTROM = 1e-4  # in micrometres
_IMOD_STAMP = 1146047817


class _Reader(MrcInterpreter):  # type: ignore[misc]
    def flush(self) -> None:
        """Do nothing. The base class would write to its stream on closing."""


def read(source: InputFile) -> Document:
    # Without `permissive`, the many files from before the 2014 standard would be refused.
    file = _Reader(source.file, permissive=True, header_only=True)
    header, extended = file.header.copy(), file.extended_header
    shape, dtype = utils.data_shape_from_header(header), _sample_type(header)
    if extended is None or min(shape) < 0:
        raise ValueError("the header is not valid")
    tilt_series = header.ispg == constants.IMAGE_STACK_SPACEGROUP and header.mz != header.nz
    layout = Layout(("IYX" if tilt_series else "TZYX")[-len(shape) :])
    pixels = source.array(shape, dtype, header.nbytes + extended.nbytes, layout)
    cell_axes = [int(header.maps), int(header.mapr), int(header.mapc)]
    if sorted(cell_axes) != [1, 2, 3]:
        cell_axes = [3, 2, 1]
    samplings = (header.mx, header.my, header.mz)
    sizes = [
        side / (int(n) or math.inf) for side, n in zip(header.cella.item(), samplings, strict=True)
    ]
    z, y, x = (float(f"{sizes[axis - 1]:.7g}") for axis in cell_axes)
    names = ["MRC header"] + ["MRC axis order"] * (cell_axes != [3, 2, 1])
    metadata = Metadata(
        scaling=Scaling(pixels.dtype),
        private=Private("mrc", (header, extended.tobytes()), tuple(names)),
    )
    picture = Picture(pixels, axes.with_spacing(layout, (z, y, x), _ANGSTROM), metadata)
    return Document((picture,), source.format)


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    pixels = picture.pixels
    header, extended = picture.private("mrc") or (_new_header(picture), b"")
    header = header.copy()
    if _sample_type(header).name != pixels.dtype.name:
        header.mode = utils.mode_from_dtype(pixels.dtype)  # MRC has no uint8, so that is widened
        if pixels.dtype == np.int8 and _sample_type(header) != np.int8:
            header.extra2 = bytes(header.extra2.nbytes)  # IMOD's mark says that bytes are unsigned
    # The statistics that a file came with stay as they are while they are still true.
    for field, value in zip(("dmin", "dmax", "dmean", "rms"), _statistics(pixels), strict=True):
        if not math.isclose(header[field], value, rel_tol=1e-5):
            header[field] = value
    target.file.write(header.tobytes() + extended)
    stored = _sample_type(header)
    for block in blocks(pixels):
        target.file.write(np.ascontiguousarray(block, stored).data)
    unnamed = "T" in picture.axes and "Z" not in picture.axes
    return [Loss("MRC does not say that the planes are times")] if unnamed else []


def _sample_type(header: Any) -> np.dtype[Any]:
    dtype: np.dtype[Any] = utils.data_dtype_from_header(header)
    if dtype.kind == "c":
        raise TvcliError("this MRC file holds a Fourier transform; give the map itself")
    # IMOD writes unsigned bytes unless the lowest of its flags is set.
    stamp, flags = np.frombuffer(header.extra2.tobytes()[40:48], header.mode.dtype)
    unsigned = stamp == _IMOD_STAMP and not flags & 1
    return np.dtype(np.uint8) if dtype == np.int8 and unsigned else dtype


def _new_header(picture: Picture) -> Any:
    header: Any = np.zeros((), dtypes.HEADER_DTYPE).view(np.recarray)
    header.map, header.nversion = constants.MAP_ID, 20141
    header.machst = utils.machine_stamp_from_byte_order()
    header.mapc, header.mapr, header.maps = 1, 2, 3
    header.cellb = (90, 90, 90)
    counts = [picture.size(axis) for axis in "XYZ"]
    header.mx, header.my, header.mz = counts
    header.nx, header.ny, header.nz = *counts[:2], picture.frames
    if "Z" in picture.axes:
        stacked = "T" in picture.axes
        header.ispg = constants.VOLUME_STACK_SPACEGROUP if stacked else constants.VOLUME_SPACEGROUP
    if spacing := picture.layout.spacing:
        angstroms = (picture.layout.unit or _ANGSTROM) / _ANGSTROM
        header.cella = tuple(np.array(spacing[::-1]) * counts * angstroms)
    return header


def _statistics(pixels: Pixels) -> tuple[float, float, float, float]:
    """The least, greatest and mean value and the standard deviation, ignoring missing values."""
    rows = [
        (values.size, values.min(), values.max(), values.mean(), values.var())
        for block in blocks(pixels)
        if (values := block[np.isfinite(block)].astype(np.float64)).size
    ]
    if not rows:
        return 0, -1, -2, -1  # MRC's way of saying that they are unknown
    counts, least, most, means, variances = np.array(rows).T
    mean = np.average(means, weights=counts)
    variance = np.average(variances + (means - mean) ** 2, weights=counts)
    return least.min(), most.max(), float(mean), math.sqrt(variance)
