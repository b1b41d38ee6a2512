"""NIfTI-1 and NIfTI-2. nibabel handles the header, and the voxels after it are a plain array.

NIfTI lists its axes fastest first, so its i, j, k and t are a picture's X, Y, Z and T.
"""

import io
from typing import Any

import nibabel
import numpy as np
from nibabel import imageglobals

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.picture import axes
from tvcli.picture.disk import blocks
from tvcli.picture.document import Document, Metadata, Picture, Private
from tvcli.picture.scaling import Scaling

HOLDS = Holds(
    (*(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64)), "float64", "float32"),
    "array",
    alpha=True,
    axes="CTZYX",
    streams=True,
    keeps=("spacing", "scaling", "affine"),
)

_AXES = "QICTZYX"
_MICROMETRES = {1: 1e6, 2: 1e3, 3: 1.0}  # by the code in the lowest three bits of xyzt_units
_LONGEST_SIDE = 32767  # of NIfTI-1

imageglobals.logger.handlers.clear()  # it would print each small repair of a header


def read(source: InputFile) -> Document:
    version_1 = source.file.read(348)[344:] == b"n+1\0"
    source.file.seek(0)
    header: Any = (nibabel.Nifti1Header if version_1 else nibabel.Nifti2Header).from_fileobj(
        source.file
    )
    shape, dtype = header.get_data_shape()[::-1], header.get_data_dtype()
    names = _AXES[-len(shape) :]
    if dtype.names:  # RGB or RGBA
        shape, names, dtype = (*shape, len(dtype.names)), names + "S", np.dtype(np.uint8)
    layout = axes.plain(names, shape[-1] if "S" in names else 1)
    if dtype.kind == "c":
        raise TvcliError("the voxels are complex; save their magnitude, or each part in a file")
    offset = header.get_data_offset() or header.single_vox_offset
    pixels = source.array(shape, dtype, offset, layout)
    slope, intercept = header.get_slope_inter()
    unit = _MICROMETRES.get(int(header["xyzt_units"]) & 7)
    placed = header["sform_code"] or header["qform_code"]
    in_millimetres = np.diag([(unit or 1e3) / 1e3] * 3 + [1])
    metadata = Metadata(
        scaling=Scaling(pixels.dtype, slope or 1.0, intercept or 0.0),
        affine=in_millimetres @ header.get_best_affine() if placed else None,
        private=Private("nifti", header, ("NIfTI header",)),
    )
    x, y, z = (float(str(size)) for size in header["pixdim"][1:4])  # 2.37, not 2.3699999
    picture = Picture(pixels, axes.with_spacing(layout, (z, y, x), unit), metadata)
    labels = header.get_intent()[0] in ("label", "neuroname")
    warning = "the header says that the values are labels, which smoothing will mix"
    return Document((picture,), source.format, (warning,) if labels else ())


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    pixels, scaling = picture.pixels, picture.metadata.scaling
    own = picture.private("nifti")
    header = _new_header(picture) if own is None else own.copy()
    if "S" not in picture.axes:
        if header.get_data_dtype().name != pixels.dtype.name:
            header.set_data_dtype(pixels.dtype)
        slope, intercept = (scaling.slope, scaling.intercept) if scaling else (1, 0)
        if own is None or (slope, intercept) != (1, 0) or header.get_slope_inter()[0]:
            header.set_slope_inter(slope, intercept)
    elif pixels.dtype != np.uint8:
        raise TvcliError("NIfTI holds RGB in 8 bits only; leave out --dtype, or write TIFF")
    start = io.BytesIO()
    header.write_to(start)
    target.file.write(start.getvalue().ljust(header.get_data_offset(), b"\0"))
    stored = pixels.dtype.newbyteorder(header.endianness)
    for block in blocks(pixels):
        target.file.write(np.ascontiguousarray(block, stored).data)
    return []


def _new_header(picture: Picture) -> Any:
    """A header for a picture from another format, with lengths in millimetres."""
    count = max(len(_AXES) - _AXES.index(axis) for axis in picture.axes)
    shape = [picture.size(axis) for axis in _AXES[::-1][:count]]
    header: Any = nibabel.Nifti1Header() if max(shape) <= _LONGEST_SIDE else nibabel.Nifti2Header()
    header.set_data_shape(shape)
    layout = picture.layout
    sizes = np.array((layout.spacing or (1, 1, 1))[::-1]) * ((layout.unit or 1e3) / 1e3)
    if (affine := picture.metadata.affine) is not None:
        header.set_qform(affine, "scanner")
        header.set_sform(affine, "scanner")
    else:
        header.set_sform(np.diag([*sizes, 1]), "aligned")
    header["pixdim"][1:4] = sizes
    header.set_xyzt_units("mm" if layout.unit else None)
    return header
