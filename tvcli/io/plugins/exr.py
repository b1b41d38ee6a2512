"""OpenEXR. Each layer of colour is a picture, and all other channels are copied untouched."""

import io
import re
import struct
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import OpenEXR
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.picture.document import Document, Loss, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

HOLDS = Holds(("float16", "float32"), alpha=True, keeps=("premultiplied",))

# Renderers also put geometry and identifiers into channels that are called R, G and B.
_DATA_LAYER = re.compile(
    r"(?i:depth|motion|veloc|vector|forward|backward|disparity|normal|position|crypto|index|mask)"
    r"|(?<![A-Za-z])(?i:id|uv|st|mv|n|p|z|pref)(?![A-Za-z])|[a-z]I[Dd]\b"
)
_COLOURS = (("R", "G", "B"), ("r", "g", "b"), ("red", "green", "blue"), ("Y",), ("R",))
_ALPHAS = ("A", "a", "alpha")
_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ", "ZSTD", "HTJ2K256", "HTJ2K32")
_REC_709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)


class Part(NamedTuple):
    header: dict[str, Any]
    channels: dict[str, Any]


class Layer(NamedTuple):
    """Where a picture belongs in its file."""

    parts: list[Part]
    part: int
    channels: list[str]


def read(source: InputFile) -> Document:
    content = source.whole()
    headers = OpenEXR.File(io.BytesIO(content), header_only=True)
    _declare(source, headers)
    _check_length(source, content, headers.parts)
    file = OpenEXR.File(io.BytesIO(content), separate_channels=True)
    if len(file.parts) < len(headers.parts):  # the library leaves out what it cannot decode
        raise ValueError("some of its pixels cannot be decoded")
    parts = [Part(dict(part.header), dict(part.channels)) for part in file.parts]
    warnings = [warning for part in parts for warning in _make_writable(part)]
    layers = [
        Layer(parts, k, names) for k, part in enumerate(parts) for names in _colour_layers(part)
    ]
    if not layers:
        raise TvcliError("this EXR file has no layer of colour; name its channels R, G and B, or Y")
    others = sum(len(part.channels) for part in parts) > sum(len(each.channels) for each in layers)
    names = ("EXR header", "other EXR channels") if others else ("EXR header",)
    pictures = tuple(_picture(layer, names) for layer in layers)
    return Document(pictures, source.format, tuple(map(Loss, dict.fromkeys(warnings))))


def write(document: Document, target: OutputFile) -> list[str]:
    first = document.pictures[0]
    if (own := first.private("exr")) is None:
        parts = [Part({"compression": OpenEXR.ZIP_COMPRESSION}, _new_channels(first))]
    else:
        parts = [Part(dict(part.header), dict(part.channels)) for part in own.parts]
        for picture in document.pictures:
            layer = picture.private("exr")
            channels = parts[layer.part].channels
            for sample, name in enumerate(layer.channels):
                old, plane = channels[name], picture.pixels[0, ..., sample]
                if picture.pixels.dtype == _sample_type(layer):  # half alpha beside float colour
                    plane = plane.astype(old.pixels.dtype)
                channels[name] = _channel(name, plane, old.pLinear)
    encoded = io.BytesIO()
    named = [OpenEXR.Part(*part, part.header.get("name", "")) for part in parts]
    OpenEXR.File(named).write(encoded)
    target.file.write(encoded.getbuffer())
    return []


def _declare(source: InputFile, file: Any) -> None:
    """Declare each part with all its channels, which bounds what its layers of colour take."""
    headers = []
    for part in file.parts:
        if part.type() in (OpenEXR.deepscanline, OpenEXR.deeptile):
            raise TvcliError("this is a deep EXR file; flatten it first, with `oiiotool --flatten`")
        (left, top), (right, bottom) = (corner.tolist() for corner in part.header["dataWindow"])
        shape = (bottom - top + 1, right - left + 1, len(part.header["channels"]))
        headers.append(PictureHeader(shape, np.dtype(np.float32), Layout("YXS")))
    source.declare(headers, 2 * sum(header.nbytes for header in headers))


def _check_length(source: InputFile, content: bytes, parts: list[Any]) -> None:
    """Refuse a file that is cut short, since the library would print lines of its own about it."""
    position = 8
    for _ in parts:
        while content[position]:  # An attribute has a name, a type, a size and a value.
            position = content.index(0, content.index(0, position) + 1) + 1
            position += 4 + struct.unpack_from("<I", content, position)[0]
        position += 1
    is_multipart = bool(content[5] & 0x10)
    position += is_multipart
    # The offsets of the chunks follow, up to the first chunk.
    first, last = len(content), 0
    while position < first:
        (offset,) = struct.unpack_from("<Q", content, position)
        if not offset:
            return  # The table was never filled in, and the library finds the chunks by itself.
        first, last, position = min(first, offset), max(last, offset), position + 8
    source.require(last + 8)
    part = parts[struct.unpack_from("<I", content, last)[0] if is_multipart else 0]
    size_at = last + 4 * is_multipart + (16 if "tiles" in part.header else 4)
    source.require(size_at + 4 + int.from_bytes(content[size_at : size_at + 4], "little"))


def _make_writable(part: Part) -> list[str]:
    """Change what the library cannot write back faithfully, and say what was changed."""
    header, changes = part.header, []
    del header["channels"]
    header.pop("chunkCount", None)
    for name in [name for name, value in header.items() if isinstance(value, list) and not value]:
        del header[name]  # the library cannot tell the type of an empty list
    method = header["compression"].name.removesuffix("_COMPRESSION")
    all_half = all(each.pixels.dtype == np.float16 for each in part.channels.values())
    if method not in _LOSSLESS and not (method == "PXR24" and all_half):
        header["compression"] = OpenEXR.ZIP_COMPRESSION  # the same values, in a larger file
    if "tiles" in header and header["tiles"].mode != OpenEXR.ONE_LEVEL:
        header["tiles"].mode = OpenEXR.ONE_LEVEL
        changes.append("the mipmaps are left out; make them again with `exrmaketiled`")
    if {"Y", "RY", "BY"} <= part.channels.keys():
        _chroma_to_rgb(part)
        changes.append("luminance and subsampled chroma were converted to RGB")
    if any((each.xSampling, each.ySampling) != (1, 1) for each in part.channels.values()):
        raise TvcliError("this EXR file has subsampled channels; save them at full size")
    return changes


def _chroma_to_rgb(part: Part) -> None:
    """RY is (R - Y) / Y, and BY is (B - Y) / Y, where Y weighs the file's own primaries."""
    luminance = part.channels.pop("Y").pixels
    y = luminance.astype(np.float32)
    chromas = (part.channels.pop(name) for name in ("RY", "BY"))
    red, blue = (y * (1 + c.pixels.repeat(c.ySampling, 0).repeat(c.xSampling, 1)) for c in chromas)
    xs, ys = np.reshape(part.header.get("chromaticities", _REC_709), (4, 2)).T
    xyz = np.array([xs, ys, 1 - xs - ys]) / ys
    weights = np.linalg.solve(xyz[:, :3], xyz[:, 3])
    green = (y - weights[0] * red - weights[2] * blue) / weights[1]
    for name, plane in zip("RGB", (red, green, blue), strict=True):
        part.channels[name] = _channel(name, plane.astype(luminance.dtype))


def _colour_layers(part: Part) -> list[list[str]]:
    """The names of the channels of each layer that holds light, with its alpha last."""
    layers: defaultdict[str, set[str]] = defaultdict(set)
    for name, channel in part.channels.items():
        if channel.pixels.dtype.kind == "f":
            layer, dot, last = name.rpartition(".")
            layers[layer + dot].add(last)
    found = []
    for prefix, present in sorted(layers.items()):
        colours = next((names for names in _COLOURS if present.issuperset(names)), None)
        vector = colours is not None and len(colours) == 1 and present & {"X", "G"}
        if not colours or vector or _DATA_LAYER.search(prefix or part.header.get("name", "")):
            continue
        names = [prefix + colour for colour in colours]
        for alpha in [prefix + name for name in _ALPHAS if name in present][:1]:
            # Light where alpha is zero, as in a glow, would be taken for hidden and not smoothed.
            clear = part.channels[alpha].pixels == 0
            if not any(part.channels[name].pixels[clear].any() for name in names):
                names.append(alpha)
        found.append(names)
    return found


def _sample_type(layer: Layer) -> np.dtype[Any]:
    return np.result_type(
        *(layer.parts[layer.part].channels[name].pixels for name in layer.channels)
    )


def _picture(layer: Layer, names: tuple[str, ...]) -> Picture:
    channels = layer.parts[layer.part].channels
    pixels = np.stack([channels[name].pixels for name in layer.channels], axis=-1)
    count = len(layer.channels)
    alpha = None if count % 2 else count - 1
    layout = Layout("YXS", rgb=count > 2, alpha=alpha, premultiplied=alpha is not None)
    if count == 1:
        pixels, layout = pixels[..., 0], Layout("YX")
    return Picture(pixels, layout, Metadata(private=Private("exr", layer, names)))


def _new_channels(picture: Picture) -> dict[str, Any]:
    """The channels for a picture from another format. EXR's colours are premultiplied."""
    frame = np.array(picture.pixels[0])
    names = "RGB" if picture.layout.rgb else "Y"
    if picture.layout.alpha is not None:
        names += "A"
    if picture.layout.alpha is not None and not picture.layout.premultiplied:
        frame[..., :-1] *= frame[..., -1:]
    return {name: _channel(name, frame[..., sample]) for sample, name in enumerate(names)}


def _channel(name: str, plane: NDArray[Any], linear: bool = False) -> Any:
    # The library scrambles an array that is not contiguous, and reports no error.
    return OpenEXR.Channel(name, np.ascontiguousarray(plane), 1, 1, linear)
