"""DICOM, through pydicom. An output is its input with new pixels, marked as derived from it."""

import io
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom import uid

from tvcli.errors import TvcliError
from tvcli.io import copies
from tvcli.io.failures import DamageError, explained
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.io.plugins.dicom import derived, frames, geometry
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.scaling import PhysicalValues, Scaling

_ICON = 0x00880200
_PIXEL_DATA, _FRAGMENT = b"\xe0\x7f\x10\x00", b"\xfe\xff\x00\xe0"  # These are tags, as stored.
_OTHER_SIZES = {"NominalScannedPixelSpacing", "PixelAspectRatio", "SequenceOfUltrasoundRegions"}
_MOSAIC = (
    "this is a Siemens mosaic, whose slices are smoothed side by side as one image; "
    "for a volume, convert it with dcm2niix"
)


class _OriginalDicom(NamedTuple):
    source: Path | bytes
    """It is read again for writing, which needs the old pixels for padding and overlays."""
    order: list[int]
    """The file's frames in the order in which the picture has them."""
    drops_copies: bool


class DicomPlugin(Plugin):
    holds = Holds(shape="array", keeps=("scaling",), only_own=True)

    def read_header(self) -> Header:
        dataset = pydicom.dcmread(self.file, stop_before_pixels=True, force=True)
        header = _header(dataset)
        if dataset.get("Modality") == "SEG":
            self.select({0: "segmentation"}, ())
        return self.describe([header], 3 * header.nbytes + len(self.content))

    def read(self) -> Document:
        dataset = _dataset(self.file)
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            self.lose("the palette was applied, so the output is RGB")
        if _drop_copies(dataset, self.keeps_copy):
            self.lose("the compressed icon is left out")
        if dataset.file_meta.TransferSyntaxUID.is_compressed and frames.overlay_bits(dataset):
            self.lose("the overlay inside the compressed pixels is left out")
        if is_mosaic := "MOSAIC" in dataset.get("ImageType", ()):
            self.warn(_MOSAIC)
        stack, kinds = frames.decode(dataset), defaultdict(list)
        for frame in range(len(stack)):
            kinds[geometry.kind(dataset, frame)].append(frame)
        pictures = [self._picture(dataset, stack, numbers) for numbers in kinds.values()]
        return self.document(*(p.with_metadata(affine=None) if is_mosaic else p for p in pictures))

    def _picture(self, dataset: Any, stack: NDArray[Any], numbers: list[int]) -> Picture:
        """The frames of one kind."""
        arrangement = geometry.of_frames(dataset, numbers)
        self.warnings += arrangement.warnings
        order = [numbers[index] for index in arrangement.order]
        pixels, nodata, every = stack[order], frames.padding(dataset), frames.scalings(dataset)
        if nodata is not None:
            pixels[frames.is_padding(dataset, pixels)] = nodata
        scaling, *_ = scalings = [every[frame] for frame in order]
        if len(set(scalings)) > 1:  # The frames must share one scale to be smoothed together.
            pairs = zip(pixels, scalings, strict=True)
            pixels = np.stack([PhysicalValues(*pair, nodata)[()] for pair in pairs])
            nodata, scaling = None, Scaling(pixels.dtype)
        rgb = dataset.SamplesPerPixel == 3
        layout = replace(arrangement.layout, rgb=rgb, nodata=nodata, maximum=scaling.maximum)
        stated = {*dataset.dir(), *geometry.item(dataset, 0, "FrameVOILUTSequence").dir()}
        present = {
            "DICOM attributes": True,
            "display window": stated & {"WindowCenter", "VOILUTSequence"},
            "pixel size": stated & _OTHER_SIZES and not layout.spacing,
            "Modality LUT, which was not applied": "ModalityLUTSequence" in dataset,
            "overlay": any(element.tag.group >> 8 == 0x60 for element in dataset.elements()),
        }
        source = self.content if isinstance(self.file, io.BytesIO) else Path(self.file.name)
        original = _OriginalDicom(source, order, self.options.drop_copies)
        metadata = Metadata(
            icc=dataset.get("ICCProfile"),
            model="min-is-white" if dataset.PhotometricInterpretation == "MONOCHROME1" else None,
            scaling=None if rgb else scaling,
            affine=arrangement.affine,
            time_step=geometry.time_step(dataset),
            private=Private.of("dicom", original, present),
        )
        pixels = pixels.reshape(arrangement.shape + pixels.shape[1:])
        return Picture(pixels, replace(layout, axes=f"{layout.axes}S") if rgb else layout, metadata)

    def write(self, document: Document) -> None:
        source, _, drops_copies = document.pictures[0].private("dicom")
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            dataset = _dataset(file)
        _drop_copies(dataset, lambda _: not drops_copies)
        results = [(each.private("dicom").order, each.pixels[()]) for each in document.pictures]
        with explained("dicom"):  # pydicom parses each attribute only once it is used.
            frames.replace(dataset, results)
            derived.mark(dataset, self.derivation or "tvcli")
            dataset.save_as(encoded := io.BytesIO())
        self.file.write(encoded.getbuffer())


def _header(dataset: Any) -> PictureHeader:
    """A bound on the picture: a palette gives 16-bit RGB, and frames with own slopes floats."""
    if "Rows" not in dataset:
        kind = str(getattr(dataset.file_meta.get("MediaStorageSOPClassUID"), "name", "Image"))
        if "Image" in kind or "Dose" in kind:
            raise DamageError("it has no image")
        raise TvcliError("this DICOM file is an index or a report, with no image; give the images")
    if dataset.BitsAllocated == 1:
        raise TvcliError("this DICOM file is a mask of one bit; give the images that it belongs to")
    count, rows, columns, *_ = frames.shape(dataset)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        return axes.frames_header(count, rows, columns, 3, np.uint16)
    enhanced = "PerFrameFunctionalGroupsSequence" in dataset
    dtype = np.float32 if enhanced else frames.sample_type(dataset)
    return axes.frames_header(count, rows, columns, dataset.SamplesPerPixel, dtype)


def _dataset(file: Any) -> Any:
    file.seek(0)
    dataset = pydicom.dcmread(file, force=True)
    if "TransferSyntaxUID" not in dataset.file_meta:  # The file is a bare dataset, with no header.
        implicit, _ = dataset.original_encoding
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    elif not dataset.file_meta.TransferSyntaxUID.is_implicit_VR and any(
        element.VR is None for element in dataset.elements()
    ):
        # The header misstates the encoding. Visiting each element gives it the type to write.
        list(dataset.iterall())
    return dataset


def _drop_copies(dataset: Any, keeps: copies.Keeps) -> bool:
    """Remove the icons and the private images that are not to be kept. True if an icon is lost."""
    for element in list(dataset.elements()):
        name = "icon" if element.tag == _ICON else "private image"
        if (name == "icon" or _is_private_image(element)) and not keeps(name):
            del dataset[element.tag]
    # An icon is compressed only along with its image, and the image will not be.
    icons = [item.get_item("PixelData") for item in dataset.get("IconImageSequence") or ()]
    if is_lost := any(icon and icon.value[:4] == _FRAGMENT for icon in icons):
        del dataset.IconImageSequence
    return is_lost


def _is_private_image(element: Any) -> bool:
    if not element.tag.is_private:
        return False
    if isinstance(element.value, bytes):
        return _PIXEL_DATA in element.value or bool(copies.IMAGE.search(element.value))
    return element.VR == "SQ" and any("PixelData" in item for item in element.value or ())
