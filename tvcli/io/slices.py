"""Several files as one volume: a DICOM series, or a run of numbered images."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np

from tvcli.errors import MemoryLimitError, TvcliError
from tvcli.io import plugins
from tvcli.io.decoding import decode, explained
from tvcli.io.identifying import sniff
from tvcli.io.plugins import InputFile
from tvcli.picture.disk import blank_array
from tvcli.picture.document import (
    Arrangement,
    Document,
    Header,
    Metadata,
    Picture,
    PictureHeader,
    Private,
    ReadOptions,
)
from tvcli.picture.layout import Layout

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


def read_slices(
    slices: Slices, options: ReadOptions, on_header: Callable[[Header], None] | None = None
) -> Document:
    """One picture with a Z axis. DICOM slices are put in spatial order."""
    options = replace(options, axes=None)
    first = _read_slice(slices.paths[0], options)
    arrangement = None
    if first.format == "dicom":
        from tvcli.io.plugins.dicom import series

        with explained("dicom"):
            arrangement = series.arrange(slices.paths)
    count = len(slices.paths)
    arrangement = arrangement or Arrangement(tuple(range(count)), (count,), Layout("Z"))
    paths = [slices.paths[index] for index in arrangement.order]
    source = InputFile(io.BytesIO(), first.format, options, True, on_header)
    return _stacked(source, paths, arrangement, first)


def split_slices(document: Document) -> Iterator[tuple[Path, Document]]:
    """Each slice of a volume from `read_slices`: its input's path, and it with its own metadata."""
    (volume,) = document.pictures
    originals: list[tuple[Path, Layout, Metadata]] = volume.private("slices")
    stack = volume.pixels.shape[: -len(originals[0][1].axes)]
    for index, (path, layout, metadata) in zip(np.ndindex(stack), originals, strict=True):
        layout = replace(layout, maximum=volume.layout.maximum, nodata=volume.layout.nodata)
        metadata = replace(metadata, scaling=volume.metadata.scaling)
        picture = Picture(volume.pixels[index], layout, metadata)
        yield path, replace(document, pictures=(picture,))


def _stacked(
    source: InputFile,
    paths: list[Path],
    arrangement: Arrangement,
    first: Document,
    physical: bool = False,
) -> Document:
    """With `physical`, each slice's own scaling is applied, so that all share one scale."""
    model = first.pictures[0].physical() if physical else first.pictures[0]
    placed, options = arrangement.layout, source.options
    names = placed.axes[: len(arrangement.shape)] + model.axes
    layout = replace(model.layout, axes=names, spacing=placed.spacing, unit=placed.unit)
    header = PictureHeader(arrangement.shape + model.pixels.shape, model.pixels.dtype, layout)
    one_slice = _DECODING_COPIES * model.header.nbytes
    in_memory = source.declare([header], header.nbytes + one_slice, one_slice)
    pixels = blank_array(header.shape, header.dtype, in_memory, options.scratch)
    originals, warnings = [], [*arrangement.warnings]
    for index, path in zip(np.ndindex(arrangement.shape), paths, strict=True):
        document = _read_slice(path, options)
        (picture,) = document.pictures
        if (kind := _kind(document)) != _kind(first):
            raise TvcliError(
                f"{path.name} is {kind}, but another slice is {_kind(first)}; "
                "give slices that are alike"
            )
        if physical:
            picture = picture.physical()
        elif picture.metadata.scaling != model.metadata.scaling:
            del pixels
            return _stacked(source, paths, arrangement, first, physical=True)
        pixels[index] = picture.pixels[()]
        originals.append((path, picture.layout, picture.metadata))
        warnings += document.warnings
    own = model.metadata.private
    private = Private("slices", originals, own.names if own else ())
    metadata = replace(model.metadata, affine=arrangement.affine, private=private)
    return Document(
        (Picture(pixels, layout, metadata),), first.format, tuple(dict.fromkeys(warnings))
    )


def _read_slice(path: Path, options: ReadOptions) -> Document:
    try:
        document = decode(path, options)
    except MemoryLimitError:
        raise
    except TvcliError as error:
        raise TvcliError(f"{path.name}: {error}") from error
    picture, *others = document.pictures
    if others or "Y" not in picture.axes or set(picture.axes) - set("CYXS"):
        raise TvcliError(
            f"{path.name} is not a single image, so it cannot be a slice; give it alone"
        )
    return document


def _kind(document: Document) -> str:
    pixels = document.pictures[0].pixels
    return f"a {' x '.join(map(str, pixels.shape))} {pixels.dtype} {document.format.upper()}"
