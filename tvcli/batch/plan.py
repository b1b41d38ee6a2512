"""Pair every input with its outputs, and refuse any clash, before anything is written."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tvcli import formats, io
from tvcli.batch.inputs.finding import OTHER_LOG, Finder, Found, with_text
from tvcli.batch.inputs.patterns import is_folder, is_pattern
from tvcli.batch.job import Job
from tvcli.batch.outputs.clashes import refuse_clashes
from tvcli.batch.outputs.destinations import (
    Destination,
    File,
    SliceFiles,
    Store,
    Stream,
    destination,
)
from tvcli.batch.outputs.ownership import is_own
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
    suffix: str | None = None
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
    finder = Finder(
        request.recursive,
        request.signals,
        avoid,
        request.series,
        request.slices,
        request.suffix,
        raw=not (request.in_place or request.slices),
    )
    found = finder.find(request.inputs)
    several = request.several and not (len(found) == 1 and found[0].slices)
    if several:
        _check_folders(request)
    taken = Counter(_stem_and_kind(each.relative) for each in found)
    jobs = list(map(_JobPlanner(request, several, taken).job, found))
    refuse_clashes(jobs, request.also_read, request.report, request.offers_in_place)
    return RunPlan(jobs, several, finder.passed_over)


def _stem_and_kind(path: Path) -> tuple[str, bool]:
    """A name without its extension and its case, and whether the file is camera raw."""
    return str(formats.stem(path)).lower(), formats.of_path(path) == "raw"


def _check_request(request: Request) -> None:
    if request.in_place == (request.output is not None or request.suffix is not None):
        raise UsageError("say where the result goes, with either --suffix, -o PATH or --in-place")
    if request.suffix is not None and (not request.suffix or set(request.suffix) & {"/", os.sep}):
        raise OptionError(
            "suffix", f"must be part of a name, such as _clean, not {request.suffix!r}"
        )
    if request.in_place and request.format:
        raise OptionError("format", "cannot change a file in place; use -o")
    if request.log is not None and request.no_log:
        raise OptionError("log", "contradicts --no-log; give one of them")
    if "-" in request.inputs and (request.several or request.output is None):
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
    stems: Counter[tuple[str, bool]]
    """How many inputs share each `_stem_and_kind`."""

    def job(self, found: Found) -> Job:
        request, format, extension, substituted = self.request, self.request.format, None, False
        into_folder = request.output is None or self._goes_into_folder(found, request.output)
        if request.output is not None and not into_folder:
            relative = Path(Path(request.output).name)
            format = format or formats.of_path(relative)
            _check_single_output(request, format)
            names = [request.output]
        elif found.name == "-":
            raise OptionError("output", "must name a file, since standard input has no name")
        else:
            extension = format and formats.extension(format)
            if not (format or request.in_place) and (substitute := io.substitute(Path(found.name))):
                (format, extension), substituted = substitute, True
            relative = self._renamed(found, format, extension)
            names = [self._placed(each, format, extension) for each in found.slices or [found]]

        log = self._log(relative, names[0])
        earlier_log = log.path if isinstance(log, File) else None
        images = [self._image(name, found, format, earlier_log) for name in names]
        output = _as_slices(found, images) if found.slices and into_folder else images[0]
        preview = None
        if request.preview is not None:
            name = self._inside(request.preview, relative, ".png")
            preview = destination(name, only_own="figure", earlier_log=earlier_log)
        return Job(found.source, output, format, log, preview, request.in_place, substituted)

    def _goes_into_folder(self, found: Found, name: str) -> bool:
        # Slices are written back as slices, unless the name is that of one file or a stream.
        as_slices = found.slices and not formats.of_path(name) and type(destination(name)) is File
        return bool(self.several or as_slices or _names_folder(name))

    def _renamed(self, found: Found, format: str | None, extension: str | None) -> Path:
        """The output's path inside the output folder."""
        renamed = found.relative
        if format is not None and formats.of_path(renamed) != format:
            # IMG_1.HEIC becomes IMG_1.HEIC.jpg if IMG_1.JPG is an input too. A raw file always
            # gives way, and never changes the name of another file's result.
            name, is_raw = _stem_and_kind(renamed)
            rivals = self.stems[name, False] + (self.stems[name, True] if is_raw else 0)
            shared = rivals > 1 and (is_raw or self.request.format is None)
            renamed = Path(f"{renamed if shared else formats.stem(renamed)}{extension}")
        return with_text(renamed, self.request.suffix) if self.request.suffix else renamed

    def _placed(self, found: Found, format: str | None, extension: str | None) -> str:
        """The name of the output for a file: in the output folder, beside it, or its own."""
        renamed = self._renamed(found, format, extension)
        if self.request.output is not None:
            return str(self.request.output / renamed)
        return found.name if self.request.in_place else str(Path(found.name).parent / renamed.name)

    def _inside(self, given: str, relative: Path, suffix: str) -> str:
        """The name of a log or a preview, for an option that may name a folder."""
        is_one_file = not (self.several or _names_folder(given))
        return given if is_one_file else _with_suffix(str(given / relative), suffix)

    def _log(self, relative: Path, image: str) -> Destination | None:
        """The log takes another name if its usual one is that of someone else's file."""
        given = self.request.log
        if given is None and (self.request.no_log or isinstance(destination(image), Stream)):
            return None
        usual, other = (
            self._inside(given, relative, end) if given else _with_suffix(image.rstrip(os.sep), end)
            for end in (".json", OTHER_LOG)
        )
        with suppress(OSError):
            if Path(other).is_file() or not is_own(Path(usual), "log"):
                usual = other
        return destination(usual, only_own="log")

    def _image(
        self, name: str, found: Found, format: str | None, earlier_log: Path | None
    ) -> File | Stream | Store:
        request = self.request
        only_own = "image" if request.output is None and not request.in_place else None
        fields: dict[str, Any] = {"in_place": request.in_place, "earlier_log": earlier_log}
        target = destination(name, only_own=only_own, **fields)
        if not (format in formats.FOLDERS if format else formats.is_store(found.name)):
            return target
        if isinstance(target, Stream):
            raise OptionError("output", "cannot be a pipe for a Zarr store; give --format tiff")
        return Store(str(Path(name)), target.path, **fields)


def _check_single_output(request: Request, format: str | None) -> None:
    if request.suffix is not None:
        raise OptionError("suffix", "names each result after its input, so -o must be a folder")
    if format not in formats.WRITABLE and Path(str(request.output)).suffix:
        what = "a format that is only read" if format else "no known format"
        remedy = f"use one of {', '.join(formats.WRITABLE)}, by extension or with --format"
        raise OptionError("output", f"{request.output} names {what}; {remedy}")


def _as_slices(found: Found, images: Sequence[File | Stream | Store]) -> SliceFiles:
    files = [image for image in images if isinstance(image, File)]
    if len(files) < len(images):
        raise UsageError("slices are written as plain files; for a store give -o NAME.ome.zarr")
    return SliceFiles(dict(zip(found.source.slices, files, strict=True)))


def _with_suffix(name: str, suffix: str) -> str:
    """`name` and then `suffix`. If that is too long, a digest replaces the middle of the name."""
    folder, base = os.path.split(name)
    if len(os.fsencode(base + suffix)) <= LONGEST_NAME:
        return name + suffix
    # A character takes at most four bytes.
    middle = hashlib.sha256(os.fsencode(base)).hexdigest()[:16]
    return str(Path(folder, f"{base[:40]}-{middle}-{base[-16:]}{suffix}"))
