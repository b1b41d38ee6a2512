"""Several files as one volume: a DICOM series, or a run of numbered images."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np

from tvcli.errors import MemoryLimitError, TvcliError
from tvcli.io import plugins
from tvcli.io.failures import explained
from tvcli.io.identifying import sniff
from tvcli.io.plugins import Header
from tvcli.picture.disk import blank_array
from tvcli.picture.document import (
    Arrangement,
    Document,
    Metadata,
    Picture,
    PictureHeader,
    Private,
    ReadOptions,
)
from tvcli.picture.layout import Layout
from tvcli.picture.scaling import Scaling

_DECODING_COPIES = 4
"""A bound on the memory that decoding one slice takes, in units of its pixels."""


@dataclass(frozen=True)
class Slices:
    """The files that together are one input."""

    paths: tuple[Path, ...]


def dicom_series(paths: Iterable[Path]) -> tuple[list[Slices], list[Path]]:
    """The DICOM series among `paths`, and the files that belong to none."""
    paths, dicom = list(paths), []
    for path in paths:
        with suppress(OSError):
            if path.is_file() and sniff(path) == "dicom":
                dicom.append(path)
    if not dicom:
        return [], paths
    plugins.load("dicom")  # this explains a missing library
    from tvcli.io.plugins.dicom import series

    groups = series.group(dicom)
    taken = {path for group in groups for path in group}
    return [Slices(tuple(group)) for group in groups], [p for p in paths if p not in taken]


def numbered_slices(paths: Iterable[Path]) -> Slices:
    """`paths` in the order of their numbers. Their names must differ in one number alone."""
    parts = {path: re.split(r"(\d+)", path.name) for path in paths}
    if len(parts) < 2:
        raise TvcliError("a volume needs at least two slices; give a folder that holds them all")
    first, *others = sorted(parts)
    varying: set[int] = set()
    for other in others:
        differing = {
            k
            for k, pair in enumerate(zip_longest(parts[first], parts[other]))
            if pair[0] != pair[1]
        }
        varying |= differing
        # The split puts numbers at the odd places.
        if len(varying) != 1 or min(varying) % 2 == 0:
            raise TvcliError(
                f"{first.name} and {other.name} are not slices of one numbered run; "
                "choose the slices with a pattern such as 'scan/z*.tif'"
            )
    number = {path: int(pieces[min(varying)]) for path, pieces in parts.items()}
    ordered = sorted(number, key=number.__getitem__)
    step = min(number[after] - number[before] for before, after in pairwise(ordered))
    for before, after in pairwise(ordered):
        if not step or number[after] - number[before] != step:
            raise TvcliError(
                f"the slices are not evenly numbered between {before.name} and {after.name}; "
                "add the missing ones, or number them again"
            )
    return Slices(tuple(ordered))


def header(
    slices: Slices, options: ReadOptions, inspect: Callable[[Path, ReadOptions], Header]
) -> Header:
    """What the first slice's header implies for the volume."""
    with _naming(slices.paths[0]):
        first = inspect(slices.paths[0], replace(options, axes=None))
    return _stacked_header(
        first.format, first.pictures[0], _arrange(slices, first.format), first.memory
    )


def stacked(
    slices: Slices,
    options: ReadOptions,
    read: Callable[[Path, ReadOptions], Document],
    physical: bool = False,
) -> Document:
    """One picture with a Z axis. With `physical`, each slice's own scaling is applied."""

    def read_slice(path: Path) -> Document:
        with _naming(path):
            document = read(path, replace(options, axes=None))
            picture, *others = document.pictures
            if others or "Y" not in picture.axes or set(picture.axes) - set("CYXS"):
                raise TvcliError(
                    "this is not a single image, so it cannot be a slice; give it alone"
                )
        return document

    first = read_slice(slices.paths[0])
    arrangement = _arrange(slices, first.format)
    model = first.pictures[0].physical() if physical else first.pictures[0]
    whole = _stacked_header(first.format, model.header, arrangement)
    pixels = blank_array(whole.shape, whole.dtype, whole.fits(options), options.scratch)
    originals, warnings = [], [*arrangement.warnings]
    for index, number in zip(np.ndindex(arrangement.shape), arrangement.order, strict=True):
        document = read_slice(path := slices.paths[number])
        (picture,) = document.pictures
        if (kind := _kind(document)) != _kind(first):
            raise TvcliError(
                f"{path.name} is {kind}, but another slice is {_kind(first)}; "
                "give slices that are alike"
            )
        if physical:
            picture = picture.physical()
        elif _scale(picture) != _scale(model):  # All slices must share one scale.
            del pixels
            return stacked(slices, options, read, physical=True)
        pixels[index] = picture.pixels[()]
        originals.append((path, picture.layout, picture.metadata))
        warnings += document.warnings
    own = model.metadata.private
    private = Private("slices", originals, own.names if own else ())
    metadata = replace(model.metadata, affine=arrangement.affine, private=private)
    volume = Picture(pixels, whole.pictures[0].layout, metadata)
    return Document((volume,), first.format, tuple(dict.fromkeys(warnings)))


def split_slices(document: Document) -> Iterator[tuple[Path, Document]]:
    """Each slice of a volume from `stacked`: its input's path, and it with its own metadata."""
    (volume,) = document.pictures
    originals: list[tuple[Path, Layout, Metadata]] = volume.private("slices")
    stack = volume.pixels.shape[: -len(originals[0][1].axes)]
    for index, (path, layout, metadata) in zip(np.ndindex(stack), originals, strict=True):
        layout = replace(layout, maximum=volume.layout.maximum, nodata=volume.layout.nodata)
        metadata = replace(metadata, scaling=volume.metadata.scaling)
        picture = Picture(volume.pixels[index], layout, metadata)
        yield path, replace(document, pictures=(picture,))


def _arrange(slices: Slices, format: str) -> Arrangement:
    """DICOM slices are put in spatial order, and others stay in theirs."""
    arrangement, count = None, len(slices.paths)
    if format == "dicom":
        from tvcli.io.plugins.dicom import series

        with explained("dicom"):
            arrangement = series.arrange(slices.paths)
    return arrangement or Arrangement(tuple(range(count)), (count,), Layout("Z"))


def _stacked_header(
    format: str, one: PictureHeader, arrangement: Arrangement, decoding: int = 0
) -> Header:
    placed = arrangement.layout
    names = placed.axes[: len(arrangement.shape)] + one.layout.axes
    layout = replace(one.layout, axes=names, spacing=placed.spacing, unit=placed.unit)
    whole = PictureHeader(arrangement.shape + one.shape, one.dtype, layout)
    decoding = max(decoding, _DECODING_COPIES * one.nbytes)
    return Header.of(format, [whole], whole.nbytes + decoding, decoding)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryLimitError:
        raise
    except TvcliError as error:
        raise TvcliError(f"{path.name}: {error}") from error


def _scale(picture: Picture) -> tuple[Scaling | None, float | None]:
    return picture.metadata.scaling, picture.layout.nodata


def _kind(document: Document) -> str:
    """What slices must share. Those with physical values may differ in scale and padding."""
    (picture,) = document.pictures
    shape, layout, metadata = (
        " x ".join(map(str, picture.pixels.shape)),
        picture.layout,
        picture.metadata,
    )
    words = [shape, picture.pixels.dtype.name, metadata.model, document.format.upper()]
    if not metadata.scaling:
        marks = {"nodata": layout.nodata, "white": layout.maximum}
        words += [f"with {name} {value:g}" for name, value in marks.items() if value is not None]
    return "a " + " ".join(filter(None, words))
