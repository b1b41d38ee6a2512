"""Pair every input with its outputs, and refuse any clash, before anything is written."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from tvcli import formats, io
from tvcli.batch.inputs.finding import Finder, Found
from tvcli.batch.inputs.patterns import is_folder, is_pattern
from tvcli.batch.job import Job
from tvcli.batch.outputs.clashes import refuse_clashes
from tvcli.batch.outputs.destinations import (
    Destination,
    File,
    ImageDestination,
    SliceFiles,
    Store,
    Stream,
    destination,
)
from tvcli.errors import OptionError, UsageError

LONGEST_NAME = 255
"""The bytes that most file systems allow in one name."""


@dataclass(frozen=True)
class Request:
    """The names on the command line. With several inputs, the three outputs name folders."""

    inputs: Sequence[str]
    output: str | None = None
    log: str | None = None
    preview: str | None = None
    no_log: bool = False
    in_place: bool = False
    offers_in_place: bool = True
    """Whether the command has --in-place, so that an error may suggest it."""
    format: str | None = None
    recursive: bool = False
    signals: bool = False
    series: bool = False
    slices: bool = False
    report: str | None = None
    also_read: Sequence[str] = ()
    """The files that options name, which no output may replace either."""

    @property
    def several(self) -> bool:
        """Whether the arguments can name several files, as a folder or a pattern does."""
        first, *others = self.inputs
        return bool(others) or is_folder(first) or is_pattern(first)


class RunPlan(NamedTuple):
    jobs: list[Job]
    several: bool
    """Whether the arguments can name several files, and these are not all slices of one volume."""
    passed_over: dict[str, int]
    """The number of images of each extension whose format is not read."""


def plan_jobs(request: Request) -> RunPlan:
    _check_request(request)
    # The folder of logs holds no images of this run's, and it may well be an input.
    folders = filter(None, (request.output, request.preview))
    avoid = {os.path.realpath(folder) for folder in folders if is_folder(folder)}
    finder = Finder(request.recursive, request.signals, avoid, request.series, request.slices)
    found = finder.find(request.inputs)
    several = request.several and not (len(found) == 1 and found[0].slices)
    if several:
        _check_folders(request)
    taken = Counter(str(formats.stem(each.relative)).lower() for each in found)
    jobs = list(map(_JobPlanner(request, several, taken).job, found))
    refuse_clashes(jobs, request.also_read, request.report, request.offers_in_place)
    return RunPlan(jobs, several, finder.passed_over)


def _check_request(request: Request) -> None:
    if request.in_place == (request.output is not None):
        raise UsageError("say where the result goes, with either -o PATH or --in-place")
    if request.in_place and request.format:
        raise OptionError("format", "cannot change a file in place; use -o")
    if request.log is not None and request.no_log:
        raise OptionError("log", "contradicts --no-log; give one of them")
    if "-" in request.inputs and (request.several or request.in_place):
        raise UsageError("standard input must be the only input, and needs -o")
    if "" in request.inputs:
        raise UsageError("an input's name is empty; check the variable that it came from")
    for option in ("output", "log", "preview", "report"):
        name = getattr(request, option)
        if name == "":
            raise OptionError(option, "is empty; give a name")
        format = formats.of_path(name or "")
        if option in ("log", "report") and format and format not in formats.TEXT:
            raise OptionError(option, f"is JSON, and {name} is a picture's name; choose another")


def _check_folders(request: Request) -> None:
    for option in ("output", "log", "preview"):
        name = getattr(request, option)
        if name is None or _names_folder(name):
            continue
        if name == "-" or name.endswith(".json") or formats.of_path(name) or os.path.lexists(name):
            raise OptionError(option, f"must be a folder for several inputs, not {name}")


def _names_folder(name: str) -> bool:
    """Whether results go inside `name`. The name of a store stands for one image."""
    if formats.of_path(name) in formats.FOLDERS or formats.is_store(name):
        return False
    return name.endswith(os.sep) or is_folder(name)


@dataclass(frozen=True)
class _JobPlanner:
    request: Request
    several: bool
    stems: Counter[str]
    """How many inputs share each name, apart from its extension and its case."""

    def job(self, found: Found) -> Job:
        request, format, substituted = self.request, self.request.format, False
        folder = request.output if self._goes_into_folder(found) else None
        output: ImageDestination
        if folder is None and request.output is not None:
            relative = Path(Path(request.output).name)
            format = format or formats.of_path(relative)
            if format not in formats.WRITABLE and relative.suffix:
                what = "a format that is only read" if format else "no known format"
                remedy = f"use one of {', '.join(formats.WRITABLE)}, by extension or with --format"
                raise OptionError("output", f"{request.output} names {what}; {remedy}")
            output = self._image(request.output, found, format)
        elif found.name == "-":
            raise OptionError("output", "must name a file, since standard input has no name")
        else:
            extension = format and formats.extension(format)
            if folder and not format and (substitute := io.substitute(Path(found.name))):
                (format, extension), substituted = substitute, True
            relative = self._renamed(found, format, extension)
            output = self._images(found, folder, format, extension)

        def beside(given: str | None, suffix: str) -> Destination | None:
            if given is not None and (self.several or _names_folder(given)):
                return destination(_with_suffix(str(given / relative), suffix))
            return None if given is None else destination(given)

        log = beside(request.log, ".json")
        if log is None and not request.no_log and not isinstance(output, Stream):
            log = destination(_with_suffix(output.name, ".json"))
        job = Job(found.source, output, format, log, beside(request.preview, ".png"))
        return replace(job, in_place=request.in_place, substituted=substituted)

    def _goes_into_folder(self, found: Found) -> bool:
        name = self.request.output
        if name is None:
            return False
        # Slices are written back as slices, unless the name is that of one file or a stream.
        as_slices = found.slices and not formats.of_path(name) and type(destination(name)) is File
        return bool(self.several or as_slices or _names_folder(name))

    def _renamed(self, found: Found, format: str | None, extension: str | None) -> Path:
        """The output's path inside the output folder."""
        if format is None or formats.of_path(found.relative) == format:
            return found.relative
        stem = formats.stem(found.relative)
        # IMG_1.HEIC becomes IMG_1.HEIC.jpg if IMG_1.JPG is an input too.
        shared = self.request.format is None and self.stems[str(stem).lower()] > 1
        return Path(f"{found.relative if shared else stem}{extension}")

    def _images(
        self, found: Found, folder: str | None, format: str | None, extension: str | None
    ) -> ImageDestination:
        """The output for a file, or for each slice, in `folder` or else in place."""

        def image(each: Found) -> File | Stream | Store:
            name = str(folder / self._renamed(each, format, extension)) if folder else each.name
            return self._image(name, each, format)

        if not found.slices:
            return image(found)
        outputs = dict(zip(found.source.slices, map(image, found.slices), strict=True))
        plain = {source: file for source, file in outputs.items() if isinstance(file, File)}
        if len(plain) < len(outputs):
            raise UsageError("slices are written as plain files; for a store give -o NAME.ome.zarr")
        return SliceFiles(plain)

    def _image(self, name: str, found: Found, format: str | None) -> File | Stream | Store:
        target = destination(name, durable=self.request.in_place)
        if not (format in formats.FOLDERS if format else formats.is_store(found.name)):
            return target
        if isinstance(target, Stream):
            raise OptionError("output", "cannot be a pipe for a Zarr store; give --format tiff")
        return Store(str(Path(name)), target.path, target.durable)


def _with_suffix(name: str, suffix: str) -> str:
    """`name` and then `suffix`. If that is too long, a digest replaces the middle of the name."""
    folder, base = os.path.split(name)
    if len(os.fsencode(base + suffix)) <= LONGEST_NAME:
        return name + suffix
    # A character takes at most four bytes.
    middle = hashlib.sha256(os.fsencode(base)).hexdigest()[:16]
    return str(Path(folder, f"{base[:40]}-{middle}-{base[-16:]}{suffix}"))
