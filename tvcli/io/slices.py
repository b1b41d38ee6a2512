"""Several files as one volume: a DICOM series, or a run of numbered images."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np

from tvcli.errors import MemoryLimitError, TvcliError, message
from tvcli.io import plugins
from tvcli.io.failures import explained
from tvcli.io.identifying import sniff
from tvcli.io.plugins import Header
from tvcli.picture.disk import blank_array
from tvcli.picture.document import (
    Arrangement,
    Document,
    Picture,
    PictureHeader,
    Private,
    ReadOptions,
)
from tvcli.picture.layout import Layout
from tvcli.picture.scaling import Scaling

Inspector = Callable[[Path, ReadOptions], Header]
Reader = Callable[[Path, ReadOptions], Document]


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
        pairs = enumerate(zip_longest(parts[first], parts[other]))
        varying |= {k for k, (one, another) in pairs if one != another}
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


class Volume:
    """Slices in their order, with the header that the first implies for them all."""

    def __init__(
        self, slices: Slices, options: ReadOptions, inspect: Inspector, read: Reader
    ) -> None:
        self._options, self._read = replace(options, axes=None), read
        with _naming(slices.paths[0]):
            self._first = inspect(slices.paths[0], self._options)
        self._arrangement = _arrange(slices, self._first.format)
        self._paths = [slices.paths[number] for number in self._arrangement.order]
        self.header = self._header(self._first.pictures[0])

    def read(self, physical: bool = False) -> Document:
        """One picture with a Z axis. With `physical`, each slice's own scaling is applied."""
        first, arrangement, options = self._slice(self._paths[0]), self._arrangement, self._options
        model = first.pictures[0].physical() if physical else first.pictures[0]
        header, warnings = self._header(model.header), [*arrangement.warnings]
        pixels = blank_array(header.shape, header.dtype, header.fits(options), options.scratch)
        for index, path, document in self.each_slice():
            if _kind(document) != _kind(first):
                raise TvcliError(
                    f"{path.name} is {_kind(document)}, but another slice is {_kind(first)}; "
                    "give slices that are alike"
                )
            picture = document.pictures[0].physical() if physical else document.pictures[0]
            if _scale(picture) != _scale(model):
                del pixels
                return self.read(physical=True)
            pixels[index] = picture.pixels[()]
            warnings += document.warnings
        own = model.metadata.private
        private = Private("slices", self, own.names if own else ())
        metadata = replace(model.metadata, affine=arrangement.affine, private=private)
        volume = Picture(pixels, header.pictures[0].layout, metadata)
        return Document((volume,), first.format, tuple(dict.fromkeys(warnings)))

    def each_slice(self) -> Iterator[tuple[tuple[int, ...], Path, Document]]:
        for index, path in zip(np.ndindex(self._arrangement.shape), self._paths, strict=True):
            yield index, path, self._slice(path)

    def _slice(self, path: Path) -> Document:
        with _naming(path):
            document = self._read(path, self._options)
        picture, *others = document.pictures
        if others or "Y" not in picture.axes or set(picture.axes) - set("CYXS"):
            raise TvcliError(f"{path.name} is not a single image, and so no slice; give it alone")
        return document

    def _header(self, one: PictureHeader) -> Header:
        stack, placed = self._arrangement.shape, self._arrangement.layout
        names = placed.axes[: len(stack)] + one.layout.axes
        layout = replace(one.layout, axes=names, spacing=placed.spacing, unit=placed.unit)
        whole = PictureHeader(stack + one.shape, one.dtype, layout)
        decoding = 2 * self._first.memory  # Other slices may take more than the first.
        return Header.of(self._first.format, [whole], whole.nbytes + decoding, decoding)


def split_slices(document: Document) -> Iterator[tuple[Path, Document]]:
    """Each slice of a volume: its input's path, and it with its own metadata.

    The inputs are read again for that, since the metadata of a long run would fill the memory.
    """
    (volume,) = document.pictures
    scale = {"maximum": volume.layout.maximum, "nodata": volume.layout.nodata}
    for index, path, original in volume.private("slices").each_slice():
        picture = original.pictures[0].with_pixels(volume.pixels[index], **scale)
        picture = picture.with_metadata(scaling=volume.metadata.scaling)
        yield path, replace(document, pictures=(picture,))


def _arrange(slices: Slices, format: str) -> Arrangement:
    """DICOM slices are put in spatial order, and others stay in theirs."""
    arrangement, count = None, len(slices.paths)
    if format == "dicom":
        from tvcli.io.plugins.dicom import series

        with explained("dicom"):
            arrangement = series.arrange(slices.paths)
    return arrangement or Arrangement(tuple(range(count)), (count,), Layout("Z"))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryLimitError:
        raise
    except TvcliError as error:
        raise TvcliError(message("{}: {}", path.name, error.worded())) from error


def _scale(picture: Picture) -> tuple[Scaling | None, float | None]:
    return picture.metadata.scaling, picture.layout.nodata


def _kind(document: Document) -> str:
    """What slices must share. Those with physical values may differ in scale and padding."""
    (picture,) = document.pictures
    shape, layout = " x ".join(map(str, picture.pixels.shape)), picture.layout
    words = [shape, picture.pixels.dtype.name, picture.metadata.model, document.format.upper()]
    if not picture.metadata.scaling:
        marks = {"nodata": layout.nodata, "white": layout.maximum}
        words += [f"with {name} {value:g}" for name, value in marks.items() if value is not None]
    return "a " + " ".join(filter(None, words))
