"""Nikon's ND2, read through nd2. Each stage position is a picture."""

import math
from dataclasses import replace
from typing import Any

import nd2
import numpy as np

from tvcli.errors import TvcliError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout, Optics

_WIDEFIELD = {"fluorescence", "brightfield", "phaseContrast", "diContrast", "camera"}


class Nd2Plugin(Plugin):
    holds = Holds(streams=True)

    def read_header(self) -> Header:
        with nd2.ND2File(self.reopen()) as file:
            sizes = {axis: size for axis, size in file.sizes.items() if axis != "P"}
            layout = Layout("".join(sizes), rgb=file.is_rgb)
            header = PictureHeader(tuple(sizes.values()), file.dtype, layout)
            headers = [header] * file.sizes.get("P", 1)
        frame = math.prod(sizes.get(axis, 1) for axis in "CYXS") * header.dtype.itemsize
        return self.describe(headers, len(headers) * header.nbytes, frame)

    def read(self) -> Document:
        (shape, dtype, layout), *_ = headers = self.header.pictures
        arrays = [self.blank(shape, dtype) for _ in headers]
        with nd2.ND2File(self.file) as file:
            loops = {axis: size for axis, size in file.sizes.items() if axis not in "CYXS"}
            # For a frame that the file lacks, the library would return zeros.
            file._rdr._missing_frame = _refuse_absent_frame
            for number, place in enumerate(np.ndindex(*loops.values())):
                position = dict(zip(loops, place, strict=True))
                array = arrays[position.pop("P", 0)]
                frame = file.read_frame(number).reshape(shape[len(position) :])
                is_blue_first = file.is_rgb and not file.is_legacy
                array[tuple(position.values())] = frame[..., ::-1] if is_blue_first else frame
            channels = [] if file.is_legacy else file.metadata.channels or []
            timed = [loop.parameters for loop in file.experiment if loop.type == "TimeLoop"]
        period = timed[0].periodDiff.avg or timed[0].periodMs if timed else 0
        layout = _layout(layout, channels) if channels else layout
        present = {
            "ND2 acquisition settings": True,
            "stage position": True,
            "pixel size": channels and channels[0].volume.axesCalibrated[0] and not layout.spacing,
            "times of the frames": "T" in loops and not period,
        }
        metadata = Metadata(
            channel_names=tuple(each.channel.name for each in channels) or None,
            time_step=period / 1000 or None,
            private=Private.of("nd2", None, present),
        )
        return self.document(*(Picture(array, layout, metadata) for array in arrays))


def _refuse_absent_frame(number: int) -> None:
    raise TvcliError(
        f"frame {number + 1} is missing, as when an acquisition is stopped; "
        "export the recorded frames as OME-TIFF"
    )


def _layout(layout: Layout, channels: list[Any]) -> Layout:
    volume, microscope = channels[0].volume, channels[0].microscope
    # An axis that was not calibrated has a size of 1, which means nothing.
    sizes = zip(volume.axesCalibration, volume.axesCalibrated, strict=True)
    layout = axes.with_spacing(layout, [size if known else None for size, known in sizes][::-1], 1)
    flags = {flag for each in channels for flag in each.microscope.modalityFlags}
    is_confocal = any("confocal" in flag.lower() for flag in flags)
    optics = Optics(
        numerical_aperture=microscope.objectiveNumericalAperture,
        refractive_index=microscope.immersionRefractiveIndex,
        wavelengths=tuple(each.channel.emissionLambdaNm for each in channels),
        confocal=is_confocal if is_confocal or flags <= _WIDEFIELD else None,
    )
    return replace(layout, optics=optics)
