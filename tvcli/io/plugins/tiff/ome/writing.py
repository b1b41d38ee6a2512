"""Adapt OME-XML to the output file, or make it for pictures from another format.

Existing XML is edited as text, so that everything else in it stays as it was. The pages keep
their order, so the numbers by which it refers to them stay true.
"""

import re
from collections.abc import Sequence
from html import unescape
from typing import Any

from tvcli.io.plugins import Plugin
from tvcli.io.plugins.tiff.pages import Pages
from tvcli.picture.document import Picture
from tvcli.picture.layout import Optics

_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}
_UNSUPPORTED_TYPES = {"float16", "int64", "uint64"}
_CONTROLS = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_IMAGE = re.compile(rb"<((?:\w+:)?Image)\s[^>]*(?<!/)>.*?</\1>", re.DOTALL)
_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\s[^>]*>")
_TIFF_DATA = re.compile(rb"<((?:\w+:)?TiffData)\b(?:[^>]*/>|.*?</\1>)", re.DOTALL)
_UUID = re.compile(rb"<((?:\w+:)?UUID)\b([^>]*)>([^<]*)</\1>")


def is_ome(text: bytes | None) -> bool:
    return text is not None and text.rstrip().endswith(b"OME>")


def adapted(text: bytes, series: Sequence[Pages], output: Plugin) -> bytes:
    """`text` for an output that holds `series`."""
    own = {id.encode() for id in series[0].original.ome_ids}

    def is_own(element: bytes) -> bool:
        return not (uuid := _UUID.search(element)) or uuid[3].strip() in own

    if retyped := [pages for pages in series if pages.original.dtype != pages.pixels.dtype]:
        text = _retyped(text, retyped[0], output)
    names = {_attribute(uuid[2], b"FileName") for uuid in _UUID.finditer(text) if is_own(uuid[0])}
    if names <= {output.path and output.path.name}:
        return text

    # Under another name, the references would lead readers to the files that were not denoised.
    if not all(is_own(found[0]) for found in _TIFF_DATA.finditer(text)):
        output.lose(
            "the output is not part of its OME set; write a folder, to keep the files' names"
        )
    removed = set()

    def own_part(image: re.Match[bytes]) -> bytes:
        kept = _TIFF_DATA.sub(lambda d: _UUID.sub(b"", d[0]) if is_own(d[0]) else b"", image[0])
        if _TIFF_DATA.search(image[0]) and not _TIFF_DATA.search(kept):
            removed.add(_attribute(image[0], b"ID"))
            return b""
        return kept

    text = _IMAGE.sub(own_part, text)
    reference = rb"<((?:\w+:)?ImageRef)\s[^>]*>(?:\s*</\1>)?"
    return re.sub(reference, lambda r: b"" if _attribute(r[0], b"ID") in removed else r[0], text)


def _attribute(element: bytes, name: bytes) -> str | None:
    found = re.search(rb"\s%s=([\"'])(.*?)\1" % name, element)
    return unescape(found[2].decode("utf-8", "replace")) if found else None


def _retyped(text: bytes, pages: Pages, output: Plugin) -> bytes:
    """All the images of a file are converted to the same type."""
    dtype = pages.pixels.dtype.name
    if dtype in _UNSUPPORTED_TYPES:
        output.warn(f"OME has no {dtype}, so Bio-Formats will not open the output")
    name = _TYPES.get(dtype, dtype).encode()

    def edit(pixels: re.Match[bytes]) -> bytes:
        typed = re.sub(rb"(\s(?:Pixel)?Type=[\"'])\w+", rb"\g<1>" + name, pixels[0])
        if typed == pixels[0]:
            return typed
        return re.sub(rb"(\sSignificantBits=[\"'])\d+", rb"\g<1>%d" % pages.bits, typed)

    return _PIXELS.sub(edit, text)


def is_needed(picture: Picture) -> bool:
    """Whether a picture from another format has metadata that only OME-XML can hold."""
    layout, names = picture.layout, picture.metadata.channel_names
    return bool(layout.spacing or layout.optics or names or picture.time_step)


def new(series: Sequence[Pages]) -> bytes | None:
    """XML for pictures from another format. None if OME cannot describe their axes or types."""
    from tifffile import OmeXml, OmeXmlError  # most output does not need tifffile

    xml, instruments = OmeXml(Creator="tvcli", UUID="0"), ""
    for number, pages in enumerate(series):
        picture, (height, width, samples) = pages.picture, pages.pixels.shape[-3:]
        planes, interleaved = (samples, 1) if pages.planar else (1, samples)
        if not re.search("YXS?$", picture.axes):
            return None
        try:
            xml.addimage(
                picture.pixels.dtype,
                picture.pixels.shape,
                (pages.count, planes, 1, height, width, interleaved),
                axes=picture.axes.replace("I", "Q"),
                **_metadata(picture),
            )
        except (OmeXmlError, LookupError, ValueError):
            return None
        optics = picture.layout.optics or Optics()
        if optics.numerical_aperture or optics.refractive_index:
            instrument, settings = _objective(optics, number)
            instruments += instrument
            xml.images[-1] = xml.images[-1].replace("<Pixels ", f"{settings}<Pixels ", 1)
    text = xml.tostring(declaration=True).replace("<Image ", f"{instruments}<Image ", 1)
    # A file that stands alone needs no UUID, and a random one would make each run's output differ.
    return re.sub(' UUID="[^"]*"', "", text, count=1).encode("ascii", "xmlcharrefreplace")


def _metadata(picture: Picture) -> dict[str, Any]:
    """The voxel size and the channels, in the form that tifffile takes."""
    layout, optics = picture.layout, picture.layout.optics or Optics()
    metadata: dict[str, Any] = {}
    for axis, size in zip("ZYX", layout.spacing or (), strict=False):
        metadata[f"PhysicalSize{axis}"] = float(size * (layout.unit or 1))
        metadata[f"PhysicalSize{axis}Unit"] = "µm" if layout.unit else "reference frame"
    if picture.time_step:
        metadata["TimeIncrement"] = picture.time_step
    # XML has no way to write most control characters.
    names = [_CONTROLS.sub("", name) for name in picture.metadata.channel_names or ()]
    channels: list[dict[str, Any]] = [{} for _ in range(picture.size("C"))]
    mode = {True: "LaserScanningConfocalMicroscopy", False: "WideField", None: None}
    for key, values in (
        ("Name", names),
        ("EmissionWavelength", optics.wavelengths),
        ("AcquisitionMode", [mode[optics.confocal]] * len(channels)),
    ):
        for channel, value in zip(channels, values, strict=False):
            channel |= {key: value} if value else {}
    return metadata | {"Channel": channels}


def _objective(optics: Optics, number: int) -> tuple[str, str]:
    """An `Instrument` element, and the elements by which an image refers to it."""
    aperture, index = optics.numerical_aperture, optics.refractive_index
    instrument, objective = f'ID="Instrument:{number}"', f'ID="Objective:{number}"'
    lens = f' LensNA="{aperture}"' if aperture else ""
    medium = f' RefractiveIndex="{index}"' if index else ""
    return (
        f"<Instrument {instrument}><Objective {objective}{lens}/></Instrument>",
        f"<InstrumentRef {instrument}/><ObjectiveSettings {objective}{medium}/>",
    )
