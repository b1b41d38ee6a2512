"""Take the frames out of a dataset, and put new ones in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import pixels as dicom_pixels
from pydicom import uid

from tvcli.io.plugins.dicom import compression, geometry
from tvcli.picture.scaling import Scaling

_PALETTE = slice(0x00281100, 0x00281225)
_FRAME_OFFSETS = slice(0x7FE00001, 0x7FE00004)


def shape(dataset: Any) -> tuple[int, ...]:
    """Frames, rows and columns, and then samples if there are several."""
    size = (int(dataset.get("NumberOfFrames") or 1), dataset.Rows, dataset.Columns)
    return (*size, dataset.SamplesPerPixel) if dataset.SamplesPerPixel > 1 else size


def sample_type(dataset: Any) -> np.dtype[Any]:
    kind = {0: "u", 1: "i"}.get(dataset.get("PixelRepresentation"), "f")
    return np.dtype(f"{kind}{dataset.BitsAllocated // 8}")


def decode(dataset: Any) -> NDArray[Any]:
    """The frames, grey or RGB. `dataset` is emptied of them, and describes them uncompressed."""
    keyword, syntax = _keyword(dataset), dataset.file_meta.TransferSyntaxUID
    pixels = dicom_pixels.pixel_array(dataset, decoding_plugin=compression.plugin(syntax))
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        pixels = dicom_pixels.apply_color_lut(pixels, dataset)[..., :3]
        del dataset[_PALETTE]
        dataset.SamplesPerPixel, dataset.BitsStored = 3, 8 * pixels.itemsize
        dataset.HighBit = dataset.BitsStored - 1
    if dataset.SamplesPerPixel == 3:
        dataset.PhotometricInterpretation, dataset.PlanarConfiguration = "RGB", 0
    dataset.BitsAllocated = 8 * pixels.itemsize
    if syntax.is_compressed:
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        del dataset[_FRAME_OFFSETS]
        dataset.pop("IconImageSequence", None)  # it may be compressed too
    integers = "OW" if pixels.itemsize > 1 else "OB"
    dataset.add_new(keyword, integers if keyword == "PixelData" else dataset[keyword].VR, b"")
    return np.asarray(pixels, sample_type(dataset)).reshape(shape(dataset))


def encode(dataset: Any, pixels: NDArray[Any]) -> None:
    """Store frames. Floats for a dataset of integers are physical values, and are scaled back."""
    dtype = sample_type(dataset)
    if dtype.kind != "f":
        least = -(1 << (dataset.BitsStored - 1)) if dtype.kind == "i" else 0
        most = least + (1 << dataset.BitsStored) - 1
        if pixels.dtype.kind == "f":
            pixels = _unscaled(dataset, pixels, most)
        pixels = pixels.clip(least, most)
        for name, value in (("Smallest", pixels.min()), ("Largest", pixels.max())):
            if f"{name}ImagePixelValue" in dataset:
                dataset[f"{name}ImagePixelValue"].value = int(value)
    stored = dtype.newbyteorder(
        "<" if dataset.file_meta.TransferSyntaxUID.is_little_endian else ">"
    )
    dataset[_keyword(dataset)].value = pixels.astype(stored).tobytes()


def padding(dataset: Any) -> float | None:
    """The value of the pixels outside a CT scanner's circle."""
    value = dataset.get("PixelPaddingValue")
    # Some scanners write a negative value as if it were unsigned.
    return float(np.array(value).astype(sample_type(dataset))) if isinstance(value, int) else None


def scalings(dataset: Any) -> list[Scaling]:
    """The scaling of each frame."""
    dtype = sample_type(dataset)
    narrow = dtype.kind == "u" and dataset.BitsStored < dataset.BitsAllocated
    return [
        Scaling(
            dtype,
            float(item.get("RescaleSlope") or item.get("DoseGridScaling") or 1),
            float(item.get("RescaleIntercept") or 0),
            2**dataset.BitsStored - 1 if narrow else None,
        )
        for item in _rescale_items(dataset)
    ]


def _rescale_items(dataset: Any) -> list[Any]:
    count = shape(dataset)[0]
    return [geometry.item(dataset, k, "PixelValueTransformationSequence") for k in range(count)]


def _unscaled(dataset: Any, values: NDArray[Any], most: int) -> NDArray[Any]:
    """Physical values as each frame stores them. A slope grows if its frame would pass `most`."""
    stored = values.astype(np.float64)
    for frame, item, scaling in zip(
        stored, _rescale_items(dataset), scalings(dataset), strict=True
    ):
        frame -= scaling.intercept
        slope, peak = scaling.slope, np.nanmax(frame, initial=0)
        if peak / slope > most + 0.5:
            item.RescaleSlope = f"{peak / most:.9g}"
            slope = float(item.RescaleSlope)
        frame /= slope
    return np.asarray(np.rint(np.nan_to_num(stored, nan=padding(dataset) or 0)))


def _keyword(dataset: Any) -> str:
    for keyword in ("PixelData", "FloatPixelData", "DoubleFloatPixelData"):
        if keyword in dataset:
            return keyword
    raise ValueError("the pixels are missing")
