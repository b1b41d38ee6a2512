"""OpenEXR. Each layer of colour is a picture, and all other channels are copied untouched."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import OpenEXR
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.io import names
from tvcli.io.failures import DamageError, as_damage
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import samples
from tvcli.picture.document import Document, Metadata, Picture, PictureHeader, Private
from tvcli.picture.layout import Layout

_COLOURS = (("R", "G", "B"), ("r", "g", "b"), ("red", "green", "blue"), ("Y",), ("R",))
_ALPHAS = ("A", "a", "alpha")
_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ", "ZSTD", "HTJ2K256", "HTJ2K32")
_ATTRIBUTE = re.compile(rb"(?s)[^\0]{1,255}\0([^\0]{1,255})\0(....)")  # name, type and size
_REC_709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)


class Part(NamedTuple):
    header: dict[str, Any]
    channels: dict[str, Any]


class Layer(NamedTuple):
    """Where a picture belongs in its file."""

    parts: list[Part]
    part: int
    channels: list[str]
    alpha: str | None
    """The channel of alpha, which is among `channels` only if the colours are multiples of it."""
    texts: dict[bytes, bytes]
    """The attributes that are not UTF-8, by the stand-ins that the library was given."""


class ExrPlugin(Plugin):
    holds = Holds(("float16", "float32"), alpha=True, keeps=("premultiplied",))

    def read_header(self) -> Header:
        """Each part counts with all its channels, which bounds what its layers of colour take."""
        self._texts, self._table = _scan(self.content)
        head = self.content[: self._table]
        for stand_in, attribute in self._texts.items():
            head = head.replace(attribute, stand_in)
        self._head, headers = head, []
        with _library_errors():
            self._parts = OpenEXR.File(io.BytesIO(head + bytes(8)), header_only=True).parts
        for part in self._parts:
            if part.type() in (OpenEXR.deepscanline, OpenEXR.deeptile):
                raise TvcliError("this is a deep EXR file; flatten it, with `oiiotool --flatten`")
            (left, top), (right, bottom) = (corner.tolist() for corner in part.header["dataWindow"])
            shape = (bottom - top + 1, right - left + 1, len(part.header["channels"]))
            headers.append(PictureHeader(shape, np.dtype(np.float32), Layout("YXS")))
        return self.describe(headers, 2 * sum(each.nbytes for each in headers) + len(self.content))

    def read(self) -> Document:
        count = len(self.header.pictures)
        self._check_length()
        with _library_errors():
            content = io.BytesIO(self._head + self.content[self._table :])
            file = OpenEXR.File(content, separate_channels=True)
        if len(file.parts) < count:  # The library leaves out what it cannot decode.
            raise DamageError("some of its pixels cannot be decoded")
        parts = [Part(dict(part.header), dict(part.channels)) for part in file.parts]
        layers, titles, colours = list[Layer](), dict[int, str](), []
        for number, part in enumerate(parts):
            for change in _make_writable(part):
                self.lose(change)
            for key, value in list(part.header.items()):
                if isinstance(value, OpenEXR.PreviewImage) and not self.keeps_copy("preview"):
                    del part.header[key]
            for title, is_light, channels, alpha in _layers(part):
                titles[len(layers)] = title
                if is_light:
                    colours.append(len(layers))
                layers.append(Layer(parts, number, channels, alpha, self._texts))
        if not layers:
            raise TvcliError("this EXR file holds only integers; give one with colours")
        chosen = [layers[number] for number in self.select(titles, colours)]
        return self.document(*(_picture(layer, len(chosen) < len(layers)) for layer in chosen))

    def write(self, document: Document) -> None:
        first = document.pictures[0]
        if (own := first.private("exr")) is None:
            parts = [Part({"compression": OpenEXR.ZIP_COMPRESSION}, _new_channels(first))]
        else:
            parts = [Part(dict(part.header), dict(part.channels)) for part in own.parts]
            for picture in document.pictures:
                layer = picture.private("exr")
                channels = parts[layer.part].channels
                # Channels of two types, such as half alpha beside float colour, get theirs back.
                mixed = np.result_type(*(channels[name].pixels for name in layer.channels))
                for sample, name in enumerate(layer.channels):
                    old, plane = channels[name], picture.pixels[0, ..., sample]
                    plane = plane.astype(old.pixels.dtype) if plane.dtype == mixed else plane
                    channels[name] = _channel(name, plane, old.pLinear)
        named = [OpenEXR.Part(*part, part.header.get("name", "")) for part in parts]
        OpenEXR.File(named).write(encoded := io.BytesIO())
        content = encoded.getvalue()
        for stand_in, attribute in own.texts.items() if own else ():
            content = content.replace(stand_in, attribute)
        self.file.write(content)

    def _check_length(self) -> None:
        """Refuse a file that is cut short, since the library would print lines of its own."""
        content, position, is_multipart = self.content, self._table, _is_multipart(self.content)
        first, last = len(content), 0
        while position < first:  # The offsets of the chunks reach up to the first chunk.
            (offset,) = struct.unpack_from("<Q", content, position)
            if not offset:
                return  # The table was never filled in, and the library finds the chunks itself.
            first, last, position = min(first, offset), max(last, offset), position + 8
        self.require(last + 8)
        number = struct.unpack_from("<I", content, last)[0] if is_multipart else 0
        is_tiled = "tiles" in self._parts[min(number, len(self._parts) - 1)].header
        size_at = last + 4 * is_multipart + (16 if is_tiled else 4)
        self.require(size_at + 4 + int.from_bytes(content[size_at : size_at + 4], "little"))


@contextmanager
def _library_errors() -> Iterator[None]:
    with as_damage(RuntimeError, ValueError):
        try:
            yield
        except UnicodeDecodeError:
            raise TvcliError("a name in this EXR file is not UTF-8; rename it") from None


def _is_multipart(content: bytes) -> bool:
    return bool(struct.unpack_from("5xB", content)[0] & 0x10)


def _scan(content: bytes) -> tuple[dict[bytes, bytes], int]:
    """The texts that the library would fail on, as `Layer.texts`, and where the headers end."""
    texts, position = {}, 8
    while found := _ATTRIBUTE.match(content, position):
        position = found.end() + int.from_bytes(found[2], "little")
        value = content[found.end() : position] if found[1] == b"string" else b""
        if value.decode(errors="ignore").encode() != value:
            texts[found[0] + re.sub(rb"[\x80-\xff]", b"?", value)] = found[0] + value
        if content[position : position + 1] == b"\0":  # This ends the header of a part.
            position += 1
            if not _is_multipart(content) or content[position : position + 1] == b"\0":
                return texts, position + _is_multipart(content)
    raise DamageError("the header has no end")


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


def _layers(part: Part) -> Iterator[tuple[str, bool, list[str], str | None]]:
    """Each layer or lone channel: its title, whether it is light, channels and alpha."""
    layers: defaultdict[str, list[str]] = defaultdict(list)
    for name, channel in part.channels.items():
        if channel.pixels.dtype.kind == "f":
            layer, dot, last = name.rpartition(".")
            layers[layer + dot].append(last)
    for prefix, present in sorted(layers.items()):
        colours = next((each for each in _COLOURS if set(each) <= set(present)), ())
        if len(colours) == 1 and {"X", "G"} & set(present):  # These are the parts of a vector.
            colours = ()
        alpha = next((prefix + name for name in _ALPHAS if name in present), None)
        if colours:
            title = prefix[:-1] or part.header.get("name") or "".join(colours)
            is_light = not names.has_word(title, names.GEOMETRY)
            yield title, is_light, [prefix + colour for colour in colours], alpha
        for name in present:
            if name not in colours and not (colours and prefix + name == alpha):
                yield prefix + name, False, [prefix + name], None


def _picture(layer: Layer, has_others: bool) -> Picture:
    header, channels = layer.parts[layer.part]
    planes = [channels[name].pixels for name in layer.channels]
    if layer.alpha and not _glows(planes, channels[layer.alpha].pixels):
        planes.append(channels[layer.alpha].pixels)
        layer = layer._replace(channels=[*layer.channels, layer.alpha])
    alpha = None if len(planes) % 2 else len(planes) - 1
    pixels, layout = planes[0], Layout("YX")
    if len(planes) > 1:
        pixels = np.stack(planes, axis=-1)
        layout = Layout("YXS", rgb=len(planes) > 2, alpha=alpha, premultiplied=alpha is not None)
    present = {
        "EXR header": True,
        "other EXR channels": has_others,
        "display window": not np.array_equal(header["dataWindow"], header["displayWindow"]),
        "pixel aspect ratio": header.get("pixelAspectRatio", 1) != 1,
    }
    private = Private.of("exr", layer, present, _with_alpha)
    return Picture(pixels, layout, Metadata(private=private))


def _glows(colours: list[NDArray[Any]], alpha: NDArray[Any]) -> bool:
    """Whether there is light where alpha is faint, so that dividing by alpha would blow it up."""
    light = np.nan_to_num(np.abs(colours, dtype=np.float32).max(axis=0), posinf=0)
    bright, faint = np.percentile(light[light > 0], 99) if light.any() else 0, alpha < 0.1
    return bool((light[faint] / 4 > bright * alpha[faint]).any())


def _with_alpha(picture: Picture, _: Holds) -> Picture:
    """For another format, give a layer that glows its alpha back."""
    layer: Layer = picture.private("exr")
    if layer.alpha is None or layer.alpha in layer.channels:
        return picture
    dtype, alpha = picture.pixels.dtype, layer.parts[layer.part].channels[layer.alpha].pixels
    stored = samples.store(alpha.astype(np.float64) * samples.white(dtype), dtype)
    pixels = np.dstack([picture.pixels[()], stored])
    return picture.with_pixels(pixels, axes="YXS", alpha=len(layer.channels), premultiplied=True)


def _new_channels(picture: Picture) -> dict[str, Any]:
    """The channels for a picture from another format. EXR's colours are premultiplied."""
    frame = np.array(picture.pixels[0])
    letters = "RGB" if picture.layout.rgb else "Y"
    if picture.layout.alpha is not None:
        letters += "A"
    if picture.layout.alpha is not None and not picture.layout.premultiplied:
        frame[..., :-1] *= frame[..., -1:]
    return {name: _channel(name, frame[..., sample]) for sample, name in enumerate(letters)}


def _channel(name: str, plane: NDArray[Any], linear: bool = False) -> Any:
    # The library scrambles an array that is not contiguous, and reports no error.
    return OpenEXR.Channel(name, np.ascontiguousarray(plane), 1, 1, linear)
