"""Mark a dataset as derived, so that an archive never takes it for the original."""

import hashlib
import uuid
from typing import Any

from pydicom import Dataset

_DESCRIPTION_LENGTH = 1024


def mark(dataset: Any, derivation: str) -> None:
    """Give `dataset` new UIDs, and a reference to the image that it came from.

    The UIDs follow from the old ones and from `derivation`. So the files of a series stay one
    series even when separate processes write them, and other options give another series.
    """
    old = dataset.get("SOPInstanceUID", "")
    if old and "SOPClassUID" in dataset:
        source = Dataset()
        source.ReferencedSOPClassUID, source.ReferencedSOPInstanceUID = dataset.SOPClassUID, old
        dataset.SourceImageSequence = [source]
    pixels = hashlib.sha256(dataset.get("PixelData", b"")).hexdigest()
    dataset.SOPInstanceUID = _uid(old, derivation, pixels)
    dataset.file_meta.MediaStorageSOPInstanceUID = dataset.SOPInstanceUID
    dataset.SeriesInstanceUID = _uid(dataset.get("SeriesInstanceUID", ""), derivation)
    dataset.ImageType = _derived(dataset.get("ImageType"))
    for groups in ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence"):
        for group in dataset.get(groups) or ():
            for element in group.iterall():
                if element.keyword == "FrameType":
                    element.value = _derived(element.value)
    earlier = dataset.get("DerivationDescription")
    description = "; ".join(filter(None, [earlier, derivation.encode("ascii", "replace").decode()]))
    dataset.DerivationDescription = description[:_DESCRIPTION_LENGTH]
    dataset.preamble = bytes(128)  # a TIFF header there would point to the old pixels


def _derived(image_type: Any) -> list[str]:
    values = [image_type] if isinstance(image_type, str) else list(image_type or ())
    return ["DERIVED", *(values[1:] or ["SECONDARY"])]


def _uid(*parts: str) -> str:
    """A UID under 2.25, the root that the standard gives to UUIDs."""
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, repr([str(part) for part in parts])).int}"
