"""DICOM, through pydicom. An output is its input with new pixels, marked as derived from it."""

import copy
import io
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import uid

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.io.plugins.dicom import derived, frames, geometry
from tvcli.picture import axes
from tvcli.picture.document import Document, Loss, Metadata, Picture, PictureHeader, Private
from tvcli.picture.scaling import PhysicalValues, Scaling

HOLDS = Holds(shape="array", keeps=("scaling",), only_own=True)


class _OriginalDicom(NamedTuple):
    dataset: Any
    """Every attribute, with empty pixel data."""
    order: tuple[int, ...]
    """The file's frames in the order in which the picture has them."""


def read(source: InputFile) -> Document:
    header = _header(pydicom.dcmread(source.file, stop_before_pixels=True, force=True))
    source.declare([header], 3 * header.nbytes)
    dataset = _dataset(source)
    palette = dataset.PhotometricInterpretation == "PALETTE COLOR"
    pixels = frames.decode(dataset)
    arrangement = geometry.of_frames(dataset)
    rgb = dataset.SamplesPerPixel == 3
    nodata, scalings = frames.padding(dataset), frames.scalings(dataset)
    scaling = scalings[0]
    if len(set(scalings)) > 1:  # the frames must share one scale to be smoothed together
        pairs = zip(pixels, scalings, strict=True)
        pixels = np.stack([PhysicalValues(*pair, nodata)[()] for pair in pairs])
        nodata, scaling = None, Scaling(pixels.dtype)
    pixels = pixels[list(arrangement.order)].reshape(arrangement.shape + pixels.shape[1:])
    names = arrangement.layout.axes + "S" * rgb
    layout = replace(
        arrangement.layout, axes=names, rgb=rgb, nodata=nodata, maximum=scaling.maximum
    )
    metadata = Metadata(
        icc=dataset.get("ICCProfile"),
        model="min-is-white" if dataset.PhotometricInterpretation == "MONOCHROME1" else None,
        scaling=None if rgb else scaling,
        affine=arrangement.affine,
        private=Private("dicom", _OriginalDicom(dataset, arrangement.order), ("DICOM attributes",)),
    )
    losses = (Loss("the palette was applied, so the output is RGB"),) if palette else ()
    return Document(
        (Picture(pixels, layout, metadata),), source.format, arrangement.warnings + losses
    )


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    original: _OriginalDicom = picture.private("dicom")
    dataset = copy.deepcopy(original.dataset)
    pixels = picture.pixels[()].reshape(frames.shape(dataset))
    frames.encode(dataset, pixels[np.argsort(original.order)])
    derived.mark(dataset, target.derivation)
    encoded = io.BytesIO()
    dataset.save_as(encoded)
    target.file.write(encoded.getbuffer())
    return []


def _header(dataset: Any) -> PictureHeader:
    """A bound on the picture: a palette gives 16-bit RGB, and frames with own slopes floats."""
    if "Rows" not in dataset:
        kind = dataset.file_meta.get("MediaStorageSOPClassUID")
        if not kind or "Image" in kind.name or "Dose" in kind.name:
            raise ValueError("it has no image")
        raise TvcliError("this DICOM file is an index or a report, with no image; give the images")
    if dataset.BitsAllocated == 1:
        raise TvcliError("this DICOM file is a mask of one bit; give the images that it belongs to")
    count, rows, columns, *_ = frames.shape(dataset)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        return axes.frames_header(count, rows, columns, 3, np.uint16)
    enhanced = "PerFrameFunctionalGroupsSequence" in dataset
    dtype = np.float32 if enhanced else frames.sample_type(dataset)
    return axes.frames_header(count, rows, columns, dataset.SamplesPerPixel, dtype)


def _dataset(source: InputFile) -> Any:
    source.file.seek(0)
    dataset = pydicom.dcmread(source.file, force=True)
    dataset.buffer = None  # the dataset outlives the stream that it came from
    if "TransferSyntaxUID" not in dataset.file_meta:  # the file is a bare dataset, with no header
        implicit, _ = dataset.original_encoding
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    elif not dataset.file_meta.TransferSyntaxUID.is_implicit_VR and any(
        element.VR is None for element in dataset.elements()
    ):
        # The header misstates the encoding. Visiting each element gives it the type to write.
        list(dataset.iterall())
    return dataset
