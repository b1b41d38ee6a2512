"""NIfTI-1 and NIfTI-2. nibabel handles the header, and the voxels after it are a plain array.

NIfTI lists its axes fastest first, so its i, j, k and t are a picture's X, Y, Z and T.
"""

import io
from typing import Any

import nibabel
import numpy as np
from nibabel import imageglobals

from tvcli.errors import KEEP_TYPE, TvcliError, message
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes, samples
from tvcli.picture.disk import blocks, same_values
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.scaling import Scaling

_AXES = "QICTZYX"
_MICROMETRES = {1: 1e6, 2: 1e3, 3: 1.0}  # by the code in the lowest three bits of xyzt_units
_SECONDS = {8: 1.0, 16: 1e-3, 24: 1e-6}  # by the code in the next three
_LONGEST_SIDE = 32767  # of NIfTI-1
_NO_PICTURES = {1002: "labels", 1003: "labels", 1006: "displacements", 1008: "points"}  # by intent

imageglobals.logger.handlers.clear()  # It would print each small repair of a header.


class NiftiPlugin(Plugin):
    holds = Holds(
        samples.NUMBER_TYPES,
        "array",
        alpha=True,
        axes="CTZYX",
        streams=True,
        keeps=("spacing", "scaling", "affine", "time_step"),
    )

    def read_header(self) -> Header:
        head = self.file.read(540)
        kind: Any = nibabel.Nifti1Header if head[344:348] == b"n+1\0" else nibabel.Nifti2Header
        self._fields = fields = kind(head[: kind.sizeof_hdr])
        if content := _NO_PICTURES.get(int(fields["intent_code"])):
            self.select({0: content}, ())
        shape, dtype = fields.get_data_shape()[::-1], fields.get_data_dtype()
        names = _AXES[-len(shape) :]
        if dtype.names:  # RGB or RGBA
            shape, names, dtype = (*shape, len(dtype.names)), names + "S", np.dtype(np.uint8)
        if dtype.kind not in "uif" or dtype.itemsize > 8:
            raise TvcliError("the voxels are not real numbers; save each part in a file")
        layout = axes.plain(names, shape[-1] if "S" in names else 1)
        header = PictureHeader(shape, dtype.newbyteorder("="), layout)
        # The extensions lie before the voxels. Small ones are not worth counting.
        self._start = fields.get_data_offset() or fields.single_vox_offset
        self.require(self._start)
        extensions = 3 * self._start if self._start > 1 << 20 else 0
        return self.describe([header], header.nbytes + extensions, extensions)

    def read(self) -> Document:
        ((shape, dtype, layout),) = self.header.pictures
        self.file.seek(0)
        fields = type(self._fields).from_fileobj(io.BytesIO(self.file.read(self._start)))
        pixels = self.array(shape, dtype.newbyteorder(fields.endianness), self._start)
        slope, intercept = fields.get_slope_inter()
        units = int(fields["xyzt_units"])
        unit = _MICROMETRES.get(units & 7)
        x, y, z, t = (float(str(size)) for size in fields["pixdim"][1:5])  # 2.37, not 2.3699999
        placed = fields["sform_code"] or fields["qform_code"]
        in_millimetres = np.diag([(unit or 1e3) / 1e3] * 3 + [1])
        present = {
            "NIfTI header": True,
            "display window": fields["cal_max"] > fields["cal_min"],
            "time step": "T" in layout.axes and t not in (0, 1) and units & 56 not in _SECONDS,
        }
        metadata = Metadata(
            scaling=Scaling(dtype, slope or 1.0, intercept or 0.0),
            affine=in_millimetres @ fields.get_best_affine() if placed else None,
            time_step=t * _SECONDS.get(units & 56, 0) or None,
            private=Private.of("nifti", (fields, pixels), present),
        )
        return self.document(Picture(pixels, axes.with_spacing(layout, (z, y, x), unit), metadata))

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        pixels, scaling = picture.pixels, picture.metadata.scaling
        own, before = picture.private("nifti") or (None, None)
        header = _new_header(picture) if own is None else own.copy()
        if "S" not in picture.axes:
            if header.get_data_dtype().name != pixels.dtype.name:
                header.set_data_dtype(pixels.dtype)
            slope, intercept = (scaling.slope, scaling.intercept) if scaling else (1, 0)
            if own is None or (slope, intercept) != (1, 0) or header.get_slope_inter()[0]:
                header.set_slope_inter(slope, intercept)
        elif pixels.dtype != np.uint8:
            raise TvcliError(
                message("NIfTI holds RGB in 8 bits only; {}, or write TIFF", KEEP_TYPE)
            )
        if self.derivation and not same_values(pixels, before):
            notes = filter(None, [header["descrip"].item(), self.derivation.encode()])
            header["descrip"] = b"; ".join(notes)
        header.write_to(start := io.BytesIO())
        self.file.write(start.getvalue().ljust(header.get_data_offset(), b"\0"))
        stored = pixels.dtype.newbyteorder(header.endianness)
        for block in blocks(pixels):
            self.file.write(np.ascontiguousarray(block, stored).data)


def _new_header(picture: Picture) -> Any:
    """A header for a picture from another format, in millimetres and seconds."""
    count = max(len(_AXES) - _AXES.index(axis) for axis in picture.axes)
    shape = [picture.size(axis) for axis in _AXES[::-1][:count]]
    header: Any = nibabel.Nifti1Header() if max(shape) <= _LONGEST_SIDE else nibabel.Nifti2Header()
    header.set_data_shape(shape)
    layout, time_step = picture.layout, picture.time_step
    sizes = np.array((layout.spacing or (1, 1, 1))[::-1]) * ((layout.unit or 1e3) / 1e3)
    if (affine := picture.metadata.affine) is not None:
        header.set_sform(affine, "scanner")
        header.set_qform(affine, "scanner")
        if not np.allclose(header.get_qform(), affine, atol=1e-3):
            header.set_qform(None)  # It cannot hold the shear that a tilted gantry gives.
    else:
        header.set_sform(np.diag([*sizes, 1]), "aligned")
    header["pixdim"][1:5] = *sizes, time_step or 1
    header.set_xyzt_units("mm" if layout.unit else None, "sec" if time_step else None)
    return header
