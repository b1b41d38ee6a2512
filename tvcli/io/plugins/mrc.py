"""MRC and CCP4 maps. mrcfile handles the headers, and the voxels after them are a plain array.

The picture keeps the file's sections, rows and columns as Z, Y and X, whichever axes of the
cell they run along, and its voxel size is permuted to match.
"""

import math
from typing import Any

import numpy as np
from mrcfile import constants, dtypes, utils

from tvcli.errors import TvcliError
from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes
from tvcli.picture.disk import blocks, same_values
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout
from tvcli.picture.scaling import Scaling
from tvcli.picture.value_range import ValueRange

_ANGSTROM = 1e-4  # in micrometres
_IMOD_STAMP = 1146047817
_UNKNOWN = 0, -1, -2, -1
"""The least, greatest and mean value and the deviation by which a header says that it has none."""
_UNREAD_MODES = {3: "a Fourier transform", 4: "a Fourier transform", 16: "RGB", 101: "4-bit values"}


class MrcPlugin(Plugin):
    holds = Holds(
        ("uint8", "int8", "int16", "uint16", "float16", "float32"),
        "array",
        axes="TZYX",
        streams=True,
        keeps=("spacing",),
    )

    def read_header(self) -> Header:
        self._fields = fields = _parse(self.file.read(dtypes.HEADER_DTYPE.itemsize))
        self.require(fields.nbytes + int(fields.nsymbt))
        shape = utils.data_shape_from_header(fields)
        tilt_series = fields.ispg == constants.IMAGE_STACK_SPACEGROUP and fields.mz != fields.nz
        layout = Layout(("IYX" if tilt_series else "TZYX")[-len(shape) :])
        header = PictureHeader(shape, _sample_type(fields).newbyteorder("="), layout)
        return self.describe([header], header.nbytes + int(fields.nsymbt), int(fields.nsymbt))

    def read(self) -> Document:
        ((shape, dtype, layout),), fields = self.header.pictures, self._fields
        extended = self.file.read(int(fields.nsymbt))
        pixels = self.array(shape, _sample_type(fields), fields.nbytes + len(extended))
        cell_axes = [int(fields.maps), int(fields.mapr), int(fields.mapc)]
        if sorted(cell_axes) != [1, 2, 3]:
            cell_axes = [3, 2, 1]
        samplings = zip(fields.cella.item(), (fields.mx, fields.my, fields.mz), strict=True)
        sizes = [side / (int(count) or math.inf) for side, count in samplings]
        spacing = [float(f"{sizes[axis - 1]:.7g}") for axis in cell_axes]
        layout = axes.with_spacing(layout, spacing, _ANGSTROM)
        present = {
            "MRC header": True,
            "MRC axis order": cell_axes != [3, 2, 1],
            "pixel size": spacing[2] and not layout.spacing,
            "origin": any([*fields.origin.item(), fields.nxstart, fields.nystart, fields.nzstart]),
        }
        private = Private.of("mrc", (fields, extended, pixels), present)
        metadata = Metadata(scaling=Scaling(dtype), private=private)
        return self.document(Picture(pixels, layout, metadata))

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        pixels = picture.pixels
        header, extended, before = picture.private("mrc") or (_new_header(picture), b"", None)
        header, stored = header.copy(), _sample_type(header)
        if stored.name != pixels.dtype.name:
            header.mode = utils.mode_from_dtype(pixels.dtype)  # MRC lacks uint8, which is widened.
            stored = utils.data_dtype_from_header(header)
            if pixels.dtype == np.int8:
                header.extra2 = bytes(header.extra2.nbytes)  # IMOD's mark may say "unsigned".
        if not same_values(pixels, before):
            *figures, size = ValueRange.of(blocks(pixels))
            header.dmin, header.dmax, header.dmean, header.rms = figures if size else _UNKNOWN
            if self.derivation and 0 <= header.nlabl < len(header.label):
                header.label[header.nlabl] = self.derivation.encode().ljust(header.label.itemsize)
                header.nlabl += 1
        self.file.write(header.tobytes() + extended)
        for block in blocks(pixels):
            self.file.write(np.ascontiguousarray(block, stored).data)
        if "T" in picture.axes and "Z" not in picture.axes:
            self.lose("MRC does not say that the planes are times")


def _parse(head: bytes) -> Any:
    """The header, in the byte order that makes sense of it. Old files lack a true stamp for it."""
    for order in "><" if head[212:213] == b"\x11" else "<>":
        if len(head) == dtypes.HEADER_DTYPE.itemsize:
            header = np.rec.array(head, dtypes.HEADER_DTYPE.newbyteorder(order), shape=()).copy()
            sizes = header.nx, header.ny, header.nz, header.mode, header.mapc
            if all(0 <= size < 1 << 24 for size in sizes) and header.nsymbt >= 0:
                return header
    raise DamageError("the header is not valid")


def _sample_type(header: Any) -> np.dtype[Any]:
    if content := _UNREAD_MODES.get(int(header.mode)):
        raise TvcliError(f"this MRC file holds {content}, which is not read; convert it to floats")
    dtype: np.dtype[Any] = utils.data_dtype_from_header(header)
    # IMOD writes unsigned bytes unless the lowest of its flags is set.
    stamp, flags = np.frombuffer(header.extra2.tobytes()[40:48], header.mode.dtype)
    if dtype == np.int8 and stamp == _IMOD_STAMP:
        unsigned = not flags & 1
    else:  # The stated range shows where older programs have stored unsigned values.
        unsigned = dtype.kind == "i" and header.dmin >= 0 and header.dmax > np.iinfo(dtype).max
    return np.dtype(dtype.str.replace("i", "u")) if unsigned else dtype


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
