"""Take the frames out of a dataset, and put new ones in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import pixels as dicom_pixels
from pydicom import uid

from tvcli.errors import TvcliError
from tvcli.io.failures import DamageError
from tvcli.io.plugins.dicom import compression, geometry
from tvcli.picture.scaling import Scaling

_PALETTE = slice(0x00281100, 0x00281225)
_FRAME_OFFSETS = slice(0x7FE00001, 0x7FE00004)


def shape(dataset: Any) -> tuple[int, ...]:
    """Frames, rows and columns, and then samples if there are several."""
    size = (int(dataset.get("NumberOfFrames") or 1), dataset.Rows, dataset.Columns)
    return (*size, dataset.SamplesPerPixel) if dataset.SamplesPerPixel > 1 else size


def sample_type(dataset: Any) -> np.dtype[Any]:
    if dataset.BitsAllocated not in (8, 16, 32, 64):
        raise DamageError(f"samples of {dataset.BitsAllocated} bits are not supported")
    kind = "i" if dataset.get("PixelRepresentation") else "u"
    kind = kind if "PixelRepresentation" in dataset else "f"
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
    integers = "OW" if pixels.itemsize > 1 else "OB"
    dataset.add_new(keyword, integers if keyword == "PixelData" else dataset[keyword].VR, b"")
    return np.asarray(pixels, sample_type(dataset)).reshape(shape(dataset))


def replace(dataset: Any, results: list[tuple[list[int], NDArray[Any]]]) -> None:
    """Store each result in the frames that it lists. Floats for integers are physical values."""
    syntax, keyword = dataset.file_meta.TransferSyntaxUID, _keyword(dataset)
    content, pixels = dataset[keyword].value, np.array(decode(dataset))
    dtype = sample_type(dataset)
    least, most = _limits(dataset) if dtype.kind != "f" else (-np.inf, np.inf)
    whole = (result for _, result in results if result.dtype.kind != "f")
    if any(each.min() < least or each.max() > most for each in whole):
        if overlay_bits(dataset):
            raise TvcliError("the values need the bits that hold an overlay; write NIfTI or TIFF")
        dataset.BitsStored, dataset.HighBit = dataset.BitsAllocated, dataset.BitsAllocated - 1
        least, most = _limits(dataset)
    for numbers, result in results:
        new, old = result.reshape(len(numbers), *pixels.shape[1:]), pixels[numbers]
        if new.dtype.kind == "f" and dtype.kind != "f":
            new = _unscaled(dataset, new, numbers, most)
        if (nodata := padding(dataset)) is not None:  # Each pixel gets its own padding value back.
            new = np.where((new == nodata) & is_padding(dataset, old), old, new)
        pixels[numbers] = new.clip(least, most)
    for name, value in (("Smallest", pixels.min()), ("Largest", pixels.max())):
        if f"{name}ImagePixelValue" in dataset:
            dataset[f"{name}ImagePixelValue"].value = int(value)
    stored = pixels.astype(dtype.newbyteorder("<" if syntax.is_little_endian else ">"))
    if not syntax.is_compressed and (overlays := overlay_bits(dataset)):
        words = stored.view(stored.dtype.str.replace("i", "u"))
        before = np.frombuffer(content, words.dtype, words.size).reshape(words.shape)
        words ^= (words ^ before) & overlays
    dataset[keyword].value = stored.tobytes()


def _limits(dataset: Any) -> tuple[float, float]:
    least = -(1 << (dataset.BitsStored - 1)) if dataset.PixelRepresentation else 0
    return least, least + (1 << dataset.BitsStored) - 1


def overlay_bits(dataset: Any) -> int:
    """The mask of the unused high bits in which an old file draws its overlays."""
    found = (dataset.get((group, 0x0102)) for group in range(0x6000, 0x6020, 2))
    positions = {element.value for element in found if element}
    unused = range(dataset.get("BitsStored", dataset.BitsAllocated), dataset.BitsAllocated)
    return sum(1 << bit for bit in unused if bit in positions)


def padding(dataset: Any, suffix: str = "Value") -> float | None:
    """The value of the pixels outside a CT scanner's circle, or the other end of their range."""
    for prefix in ("", "Float", "DoubleFloat"):
        if isinstance(value := dataset.get(f"{prefix}PixelPadding{suffix}"), int | float):
            # Some scanners write a negative value as if it were unsigned.
            return float(np.array(value).astype(sample_type(dataset)))
    return None


def is_padding(dataset: Any, pixels: NDArray[Any]) -> NDArray[np.bool_]:
    ends = [end for end in (padding(dataset), padding(dataset, "RangeLimit")) if end is not None]
    return (min(ends) <= pixels) & (pixels <= max(ends))


def scalings(dataset: Any) -> list[Scaling]:
    """The scaling of each frame."""
    dtype = sample_type(dataset)
    narrow = dtype.kind == "u" and dataset.BitsStored < dataset.BitsAllocated
    return [
        Scaling(
            dtype,
            geometry.numbers(item.get("RescaleSlope") or item.get("DoseGridScaling") or 1).item(0),
            geometry.numbers(item.get("RescaleIntercept") or 0).item(0),
            2**dataset.BitsStored - 1 if narrow else None,
        )
        for item in _rescale_items(dataset)
    ]


def _rescale_items(dataset: Any) -> list[Any]:
    count = shape(dataset)[0]
    return [geometry.item(dataset, k, "PixelValueTransformationSequence") for k in range(count)]


def _unscaled(dataset: Any, values: NDArray[Any], numbers: list[int], most: float) -> NDArray[Any]:
    """Physical values as each frame stores them. A slope grows if its frame would pass `most`."""
    stored, items, every = values.astype(np.float64), _rescale_items(dataset), scalings(dataset)
    for frame, number in zip(stored, numbers, strict=True):
        item, scaling = items[number], every[number]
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
    raise DamageError("the pixels are missing")
