"""Find which pages of one file form OME images, and what the XML says about the microscope."""

import math
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple, TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tifffile import TIFF

from tvcli.picture.layout import Optics
from tvcli.picture.units import MICROMETRES, SECONDS

Position: TypeAlias = tuple[int, ...]
"""The index of a plane along Z, C and T, with the axis that varies most slowly first."""

_POSITIONS = {"PositionX", "PositionY", "PositionZ"}
_IMMERSIONS = {"Air": 1.0, "Water": 1.333, "WaterDipping": 1.333, "Glycerol": 1.47, "Oil": 1.515}


class Image(NamedTuple):
    """A complete grid of planes in this file: an OME image, or a part of one."""

    pages: list[int]
    sizes: dict[str, int]
    """The length of each axis before Y. Most of length 1 are left out."""
    plane: tuple[int, int]
    """The height and the width."""
    spacing: tuple[float, float, float] | None
    unit: float | None
    optics: Optics | None
    channel_names: tuple[str, ...] | None
    name: str
    time_step: float | None
    others: list[str]
    """What else the XML says of the image that a user would miss in another format."""


class Description(NamedTuple):
    images: list[Image]
    own_ids: frozenset[str] = frozenset()
    """The UUIDs by which the XML refers to this file."""
    absent: int = 0
    """How many planes are claimed, but are neither here nor said to be in another file."""


def parse(text: str, name: str | None, page_count: int, samples: int) -> Description:
    """The images of the file called `name`. There are none if the XML is invalid."""
    with suppress(ElementTree.ParseError, LookupError, ValueError, ArithmeticError):
        root = ElementTree.fromstring(text)
        own, used, images, absent = _own_ids(root, name), set[int](), [], 0
        for image in root.iterfind("{*}Image"):
            for pixels in image.iterfind("{*}Pixels"):
                sizes = _sizes(pixels, samples)
                pages, is_split = _pages(pixels, sizes, own, page_count, used)
                if pages and not is_split:
                    absent += math.prod(sizes.values()) - len(pages)
                grids = _grids(sorted(pages))
                # What is left of a stack stays a stack, so that `--volume` suits every part.
                is_stack = len(grids) > 1 and sizes["Z"] > 1
                for grid in grids:
                    own_pages = {position: pages[position] for position in grid}
                    images.append(_image(root, image, pixels, sizes, own_pages, is_stack))
        return Description(images, own, absent)
    return Description([])


def _own_ids(root: Element, name: str | None) -> frozenset[str]:
    names = {(u.text or "").strip(): u.get("FileName") for u in root.iterfind(".//{*}UUID")}
    if (own := root.get("UUID")) in names:
        return frozenset({own})
    named = frozenset(id for id, file in names.items() if file and file == name)
    # If the XML knows only one file, that is this one under an earlier name.
    return named or frozenset(names if len(names) == 1 and own is None else ())


def _sizes(pixels: Element, samples: int) -> dict[str, int]:
    """The number of planes along Z, C and T, in the order of a `Position`."""
    order = reversed(pixels.attrib["DimensionOrder"][2:])  # It starts with XY.
    sizes = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in order}
    # SizeC counts the samples of a pixel too. Stating how many there are is optional.
    if (channel := pixels.find("{*}Channel")) is not None:
        samples = int(channel.get("SamplesPerPixel", samples))
    sizes["C"] = max(sizes["C"] // samples, 1)
    return sizes


def _pages(
    pixels: Element, sizes: dict[str, int], own: frozenset[str], page_count: int, used: set[int]
) -> tuple[dict[Position, int], bool]:
    """The page of each plane that is in this file, and whether other files hold planes too."""
    pages: dict[Position, int] = {}
    is_split, (outer, middle, inner) = False, sizes.values()
    for data in pixels.iterfind("{*}TiffData"):
        if (uuid := data.find("{*}UUID")) is not None and (uuid.text or "").strip() not in own:
            is_split = True
            continue
        first = [int(data.get(f"First{axis}", 0)) for axis in sizes]
        if not all(0 <= index < size for index, size in zip(first, sizes.values(), strict=True)):
            continue
        # Without a count, an element stands for the page that it names, or else for all (0).
        count = int(data.get("PlaneCount", data.get("NumPlanes", int("IFD" in data.attrib))))
        start = (first[0] * middle + first[1]) * inner + first[2]
        first_page = int(data.get("IFD", 0))
        for step in range(min(count or page_count, outer * middle * inner - start)):
            page, plane = first_page + step, start + step
            if not 0 <= page < page_count or page in used:
                break
            used.add(page)
            pages[(*divmod(plane // inner, middle), plane % inner)] = page
    return pages, is_split


def _grids(positions: list[Position]) -> list[list[Position]]:
    """Divide planes into complete grids.

    A run that was stopped during a time point gives two: the whole time points, and the rest.
    """
    grids = [positions] if positions else []
    for axis in range(2):
        groups: dict[tuple[int, frozenset[Position]], list[Position]] = defaultdict(list)
        for number, grid in enumerate(grids):
            slices = defaultdict(list)
            for position in grid:
                slices[position[axis]].append(position)
            # Slices along this axis belong together if they hold the same planes.
            for members in slices.values():
                groups[number, frozenset(p[:axis] + p[axis + 1 :] for p in members)] += members
        grids = [sorted(group) for group in groups.values()]
    return grids


def _image(
    root: Element,
    image: Element,
    pixels: Element,
    whole: dict[str, int],
    pages: dict[Position, int],
    keep_depth: bool,
) -> Image:
    indices = {axis: sorted({p[k] for p in pages}) for k, axis in enumerate(whole)}
    sizes = {axis: len(present) for axis, present in indices.items()}
    if sizes == whole:
        sizes = _with_modulo(sizes, root, image)
    listed = pixels.findall("{*}Channel")
    channels = [listed[c] for c in indices["C"] if c < len(listed)]
    channels = channels if len(channels) == sizes["C"] else []
    names = tuple(channel.get("Name", "") for channel in channels)
    spacing, unit = _spacing(pixels, has_depth=keep_depth or sizes["Z"] > 1)
    step = _number(pixels, "TimeIncrement") or 0
    step *= SECONDS.get(pixels.get("TimeIncrementUnit", "s"), 0)
    stated = {key for plane in pixels.iterfind("{*}Plane") for key in plane.attrib}
    present = {
        "pixel size": not spacing and _number(pixels, "PhysicalSizeX"),
        "stage position": stated & _POSITIONS or image.findall("{*}StageLabel"),
        "times of the planes": not step and {"DeltaT", "TimeIncrement"} & {*stated, *pixels.attrib},
    }
    return Image(
        list(pages.values()),
        {axis: size for axis, size in sizes.items() if size > 1 or (axis == "Z" and keep_depth)},
        (int(pixels.attrib["SizeY"]), int(pixels.attrib["SizeX"])),
        spacing,
        unit,
        _optics(root, image, channels),
        names if any(names) else None,
        image.get("Name", ""),
        step or None,
        list(filter(present.get, present)),
    )


def _with_modulo(sizes: dict[str, int], root: Element, image: Element) -> dict[str, int]:
    """OME folds a further axis, such as lifetime, into Z, C or T, and says so in an annotation."""
    folded: dict[str, Element] = {}
    for reference in image.iterfind("{*}AnnotationRef"):
        for annotation in root.iterfind("{*}StructuredAnnotations/{*}XMLAnnotation"):
            if annotation.get("ID") == reference.get("ID"):
                found = annotation.iterfind(".//{*}Modulo/*")
                folded |= {along.tag[-1]: along for along in found}
    unfolded = {}
    for axis, size in sizes.items():
        unfolded[axis] = size
        if (along := folded.get(axis)) is None:
            continue
        count = len(along.findall("{*}Label"))
        if "Start" in along.attrib:
            span = float(along.attrib["End"]) - float(along.attrib["Start"])
            count = round(span / float(along.get("Step", 1))) + 1
        letter = TIFF.AXES_CODES.get(along.get("Type", "other"), "Q")
        if count > 0 and size % count == 0 and letter not in sizes | unfolded:
            unfolded |= {axis: size // count, letter: count}
    return unfolded


def _number(element: Element | None, name: str) -> float | None:
    with suppress(KeyError, ValueError):
        if element is not None and 0 < (value := float(element.attrib[name])) < math.inf:
            return value
    return None


def _spacing(
    pixels: Element, has_depth: bool
) -> tuple[tuple[float, float, float] | None, float | None]:
    """The voxel size, and its unit in micrometres. A single plane is as deep as a pixel is wide."""
    units = {a: MICROMETRES.get(pixels.get(f"PhysicalSize{a}Unit", "µm")) for a in "ZYX"}
    z, y, x = ((_number(pixels, f"PhysicalSize{a}") or 0) * (units[a] or 1) for a in "ZYX")
    z = z if z or has_depth else x
    return ((z, y, x), 1.0 if units["X"] else None) if z and y and x else (None, None)


def _optics(root: Element, image: Element, channels: list[Element]) -> Optics | None:
    settings = image.find("{*}ObjectiveSettings")
    objectives = root.findall("{*}Instrument/{*}Objective")
    if settings is not None:
        objectives = [each for each in objectives if each.get("ID") == settings.get("ID")]
    objective = objectives[0] if len(objectives) == 1 else None
    index = _number(settings, "RefractiveIndex")
    for element, name in (settings, "Medium"), (objective, "Immersion"):
        if index is None and element is not None:
            index = _IMMERSIONS.get(element.get(name, ""))
    wavelengths = tuple(map(_wavelength, channels))
    modes = {channel.get("AcquisitionMode", "") for channel in channels}
    confocal = None
    if modes and all("Confocal" in mode for mode in modes):
        confocal = True
    elif modes == {"WideField"}:
        confocal = False
    optics = Optics(
        _number(objective, "LensNA"), index, wavelengths if any(wavelengths) else (), confocal
    )
    return None if optics == Optics() else optics


def _wavelength(channel: Element) -> float | None:
    """In nanometres."""
    value = _number(channel, "EmissionWavelength")
    unit = MICROMETRES.get(channel.get("EmissionWavelengthUnit", "nm"))
    return value * (unit * 1000) if value and unit else None
