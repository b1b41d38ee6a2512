"""Nikon's ND2, read through nd2. Each stage position is a picture."""

import math
from dataclasses import replace
from typing import Any

import nd2
import numpy as np

from tvcli.io.plugins import Holds, InputFile
from tvcli.picture import axes
from tvcli.picture.disk import blank_array
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout, Optics

HOLDS = Holds(streams=True)


def read(source: InputFile) -> Document:
    with nd2.ND2File(source.file) as file:
        sizes = dict(file.sizes)
        loops = [axis for axis in sizes if axis not in "CYXS"]
        names = "".join(axis for axis in sizes if axis != "P")
        shape = tuple(sizes[axis] for axis in names)
        headers = [PictureHeader(shape, file.dtype, Layout(names, rgb=file.is_rgb))] * sizes.get(
            "P", 1
        )
        total = sum(header.nbytes for header in headers)
        in_memory = source.declare(
            headers, total, total // math.prod(sizes[axis] for axis in loops)
        )
        arrays = [
            blank_array(shape, file.dtype, in_memory, source.options.scratch) for _ in headers
        ]
        for frame, place in enumerate(np.ndindex(*(sizes[axis] for axis in loops))):
            position = dict(zip(loops, place, strict=True))
            array = arrays[position.pop("P", 0)]
            pixels = file.read_frame(frame).reshape(shape[len(position) :])
            array[tuple(position.values())] = pixels
        channels = [] if file.is_legacy else file.metadata.channels or []
        layout = _layout(headers[0].layout, channels)
    metadata = Metadata(
        channel_names=tuple(each.channel.name for each in channels) or None,
        private=Private("nd2", None, ("ND2 acquisition settings",)),
    )
    return Document(tuple(Picture(array, layout, metadata) for array in arrays), source.format)


def _layout(layout: Layout, channels: list[Any]) -> Layout:
    if not channels:
        return layout
    volume, microscope = channels[0].volume, channels[0].microscope
    # An axis that was not calibrated has a size of 1, which means nothing.
    sizes = zip(volume.axesCalibration, volume.axesCalibrated, strict=True)
    layout = axes.with_spacing(
        layout, [size if known else None for size, known in sizes][::-1], 1.0
    )
    optics = Optics(
        numerical_aperture=microscope.objectiveNumericalAperture,
        refractive_index=microscope.immersionRefractiveIndex,
        wavelengths=tuple(each.channel.emissionLambdaNm for each in channels),
        confocal=any("confocal" in flag.lower() for flag in microscope.modalityFlags),
    )
    return replace(layout, optics=optics)
