"""DICOM, through pydicom. An output is its input with new pixels, marked as derived from it."""

import copy
import io
from dataclasses import replace
from typing import Any

import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom import pixels as dicom_pixels
from pydicom import uid

from tvcli.errors import TvcliError
from tvcli.files import axes
from tvcli.files.codecs import Holds, Source, Target
from tvcli.files.codecs.dicom import compression, derived, geometry
from tvcli.files.document import Document, Loss, Metadata, Picture, Private
from tvcli.files.scaling import Scaling
from tvcli.restore.layout import Layout

HOLDS = Holds(shape="array", keeps=("scaling",), only_own=True)

_PIXEL_DATA = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")


def read(source: Source) -> Document:
    dataset = pydicom.dcmread(source.file, stop_before_pixels=True, force=True)
    if "Rows" not in dataset:
        kind = dataset.file_meta.get("MediaStorageSOPClassUID")
        if kind is None or "Image" in kind.name or "Dose" in kind.name:
            raise ValueError("it ends before its image")
        raise TvcliError("this DICOM file is an index or a report, with no image; give the images")
    frames, samples = int(dataset.get("NumberOfFrames") or 1), dataset.SamplesPerPixel
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        samples = 3
    dtype = (
        "f4"
        if "PerFrameFunctionalGroupsSequence" in dataset
        else f"u{max(1, dataset.BitsAllocated // 8)}"
    )
    header = axes.frames_header(frames, dataset.Rows, dataset.Columns, samples, dtype)
    source.declare([header], 3 * header.nbytes)
    source.file.seek(0)
    dataset = pydicom.dcmread(source.file, force=True)
    dataset.buffer = None  # the dataset outlives the stream that it came from
    if "TransferSyntaxUID" not in dataset.file_meta:  # a bare dataset, with no file header
        implicit, _ = dataset.original_encoding
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    if not any(keyword in dataset for keyword in _PIXEL_DATA):
        raise ValueError("the pixels are missing")
    if dataset.BitsAllocated == 1:
        raise TvcliError("this DICOM file is a segmentation, which is not to be smoothed")
    pixels, losses = _decode(dataset)
    layout, affine = geometry.of_frames(dataset, frames)
    rgb = pixels.ndim > len(layout.axes)
    unsigned = pixels.dtype.kind == "u" and dataset.get("BitsStored", 64) < 8 * pixels.itemsize
    layout = replace(
        layout,
        axes=layout.axes + "S" * rgb,
        rgb=rgb,
        nodata=_padding(dataset, pixels.dtype),
        maximum=2**dataset.BitsStored - 1 if unsigned else None,
    )
    scalings = [_scaling(each, pixels.dtype, layout) for each in _rescale_items(dataset, frames)]
    scaling = scalings[0]
    if len(set(scalings)) > 1:  # the frames must share one scale to be compared or joined
        pixels = np.stack(
            [s.apply(f) for s, f in zip(scalings, pixels, strict=True)], dtype=np.float32
        )
        layout, scaling = replace(layout, nodata=None, maximum=None), Scaling(pixels.dtype)
    metadata = Metadata(
        icc=dataset.get("ICCProfile"),
        model="min-is-white" if dataset.PhotometricInterpretation == "MONOCHROME1" else None,
        scaling=None if rgb else scaling,
        affine=affine,
        private=Private("dicom", dataset, ("DICOM attributes",)),
    )
    return Document((Picture(pixels, layout, metadata),), source.format, losses)


def write(document: Document, target: Target) -> list[str]:
    (picture,) = document.pictures
    dataset = copy.deepcopy(picture.private("dicom"))
    pixels = picture.pixels[()]
    keyword = next(keyword for keyword in _PIXEL_DATA if keyword in dataset)
    if keyword == "PixelData":
        if pixels.dtype.kind == "f":
            pixels = _quantised(dataset, pixels)
        pixels = pixels.clip(*_stored_range(dataset))
    little = dataset.file_meta.TransferSyntaxUID.is_little_endian
    dataset[keyword].value = pixels.astype(
        pixels.dtype.newbyteorder("<" if little else ">")
    ).tobytes()
    for name, value in (("Smallest", pixels.min()), ("Largest", pixels.max())):
        if f"{name}ImagePixelValue" in dataset:
            dataset[f"{name}ImagePixelValue"].value = int(value)
    derived.mark(dataset, target.derivation)
    encoded = io.BytesIO()
    dataset.save_as(encoded)
    target.file.write(encoded.getbuffer())
    return []


def _decode(dataset: Any) -> tuple[NDArray[Any], tuple[str, ...]]:
    """The pixels and any losses. `dataset` is left describing them, uncompressed and emptied."""
    syntax = dataset.file_meta.TransferSyntaxUID
    losses: tuple[str, ...] = ()
    pixels = dicom_pixels.pixel_array(dataset, decoding_plugin=compression.plugin(syntax))
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        pixels = dicom_pixels.apply_color_lut(pixels, dataset)[..., :3]
        del dataset[0x00281100:0x00281225]  # the palette
        dataset.SamplesPerPixel, dataset.BitsStored = 3, 8 * pixels.itemsize
        dataset.HighBit = dataset.BitsStored - 1
        losses = (Loss("the palette was applied, so the output is RGB"),)
    if dataset.SamplesPerPixel == 3:
        dataset.PhotometricInterpretation, dataset.PlanarConfiguration = "RGB", 0
    dataset.BitsAllocated = 8 * pixels.itemsize
    if syntax.is_compressed:
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        del dataset[0x7FE00001:0x7FE00004]  # the offsets of the compressed frames
        dataset.pop(0x00880200, None)  # the icon, which may be compressed too
    keyword = next(keyword for keyword in _PIXEL_DATA if keyword in dataset)
    kind = (
        dataset[keyword].VR if pixels.dtype.kind == "f" else "OW" if pixels.itemsize > 1 else "OB"
    )
    dataset.add_new(keyword, kind, b"")
    return pixels, losses


def _padding(dataset: Any, dtype: np.dtype[Any]) -> float | None:
    """The value of the pixels outside a CT scanner's circle."""
    value = dataset.get("PixelPaddingValue")
    # Some scanners write a negative value as if it were unsigned.
    return float(np.array(value).astype(dtype)) if isinstance(value, int) else None


def _rescale_items(dataset: Any, frames: int) -> list[Any]:
    """For each frame, the dataset that holds its slope and intercept."""
    return [geometry.item(dataset, k, "PixelValueTransformationSequence") for k in range(frames)]


def _scaling(item: Any, dtype: np.dtype[Any], layout: Layout) -> Scaling:
    slope = item.get("RescaleSlope") or item.get("DoseGridScaling") or 1
    return Scaling(dtype, float(slope), float(item.get("RescaleIntercept") or 0), layout.maximum)


def _stored_range(dataset: Any) -> tuple[int, int]:
    least = -(1 << (dataset.BitsStored - 1)) if dataset.PixelRepresentation else 0
    return least, least + (1 << dataset.BitsStored) - 1


def _quantised(dataset: Any, values: NDArray[Any]) -> NDArray[Any]:
    """Physical values as each frame stores them. A slope grows if its frame would overflow."""
    frames = values.reshape(-1, dataset.Rows, dataset.Columns)
    stored = np.empty(frames.shape, dicom_pixels.utils.pixel_dtype(dataset))
    least, most = _stored_range(dataset)
    for item, frame, out in zip(_rescale_items(dataset, len(frames)), frames, stored, strict=True):
        scaling = _scaling(item, stored.dtype, Layout("YX"))
        steps = (frame.astype(np.float64) - scaling.intercept) / scaling.slope
        if (peak := np.nanmax(steps, initial=0)) > most + 0.5:
            item.RescaleSlope = f"{scaling.slope * peak / most:.9g}"
            steps *= scaling.slope / float(item.RescaleSlope)
        padding = _padding(dataset, stored.dtype) or 0
        out[...] = np.rint(np.nan_to_num(steps, nan=padding)).clip(least, most)
    return stored
