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
from tvcli.batch.inputs.finding import OTHER_LOG, Finder, with_text
from tvcli.batch.inputs.patterns import is_folder, is_pattern
from tvcli.batch.inputs.sources import Source
from tvcli.batch.job import Job
from tvcli.batch.outputs.clashes import refuse_clashes
from tvcli.batch.outputs.destinations import (
    Destination,
    File,
    SliceFiles,
    Store,
    Stream,
    Target,
    destination,
)
from tvcli.batch.outputs.ownership import is_own
from tvcli.errors import OptionError, UsageError
from tvcli.figures import preview
from tvcli.options.run import RunOptions

LONGEST_NAME = 255
"""The bytes that most file systems allow in one name."""


class RunPlan(NamedTuple):
    jobs: list[Job]
    several: bool
    """Whether the arguments can name several files, and these are not all slices of one volume."""
    passed_over: dict[str, int]
    """The number of images of each extension whose format is not read."""


def plan_jobs(
    inputs: Sequence[str], options: RunOptions, series: bool = False, offers_in_place: bool = True
) -> RunPlan:
    """`offers_in_place` says whether an error may suggest --in-place."""
    if options.in_place == bool(options.output or options.suffix):
        raise UsageError("say where the result goes, with either --suffix, -o PATH or --in-place")
    if "-" in inputs and (len(inputs) > 1 or not options.output):
        raise UsageError("standard input must be the only input, and needs -o")
    if "" in inputs:
        raise UsageError("an input's name is empty; check the variable that it came from")
    finder = Finder(options, series)
    sources = finder.find(inputs)
    several = can_be_several(inputs) and not (len(sources) == 1 and sources[0].slices)
    if several:
        _check_folders(options)
    stems = Counter(_stem_and_kind(each.relative) for each in sources)
    jobs = list(map(_JobPlanner(options, several, stems).job, sources))
    refuse_clashes(jobs, options, offers_in_place)
    return RunPlan(jobs, several, finder.passed_over)


def can_be_several(inputs: Sequence[str]) -> bool:
    """Whether the arguments can name several files, as a folder or a pattern does."""
    return len(inputs) > 1 or is_folder(inputs[0]) or is_pattern(inputs[0])


def _stem_and_kind(path: Path) -> tuple[str, bool]:
    """A name without its extension and its case, and whether the file is camera raw."""
    return str(formats.stem(path)).lower(), formats.of_path(path) == "raw"


def _check_folders(options: RunOptions) -> None:
    for option in ("output", "log", "preview"):
        name = getattr(options, option)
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
    options: RunOptions
    several: bool
    stems: Counter[tuple[str, bool]]
    """How many inputs share each `_stem_and_kind`."""

    def job(self, source: Source) -> Job:
        options, format, extension, substituted = self.options, self.options.format, None, False
        into_folder = options.output is None or self._goes_into_folder(source, options.output)
        if options.output is not None and not into_folder:
            relative = Path(Path(options.output).name)
            format = format or formats.of_path(relative)
            _check_single_output(options, format)
            names = [options.output]
        elif source.name == "-":
            raise OptionError("output", "must name a file, since standard input has no name")
        else:
            extension = format and formats.extension(format)
            if not (format or options.in_place) and (
                substitute := io.substitute(Path(source.name))
            ):
                (format, extension), substituted = substitute, True
            relative = self._renamed(source, format, extension)
            files = source.slices or [source]
            names = [self._placed(each, format, extension) for each in files]

        log = self._log(relative, names[0])
        earlier_log = log.path if isinstance(log, File) else None
        images = [self._image(name, source, format, earlier_log) for name in names]
        output = _as_slices(source, images) if source.slices and into_folder else images[0]
        if options.update and (isinstance(output, Stream) or earlier_log is None):
            raise OptionError("update", "goes by the log, so the image and the log must be files")
        drawing = self._preview(relative, earlier_log)
        return Job(source, output, format, log, drawing, options.in_place, substituted)

    def _goes_into_folder(self, source: Source, name: str) -> bool:
        # Slices are written back as slices, unless the name is that of one file or a stream.
        as_slices = source.slices and not formats.of_path(name) and type(destination(name)) is File
        return bool(self.several or as_slices or _names_folder(name))

    def _renamed(self, source: Source, format: str | None, extension: str | None) -> Path:
        """The output's path inside the output folder."""
        renamed = source.relative
        if format is not None and formats.of_path(renamed) != format:
            # IMG_1.HEIC becomes IMG_1.HEIC.jpg if IMG_1.JPG is an input too. A raw file always
            # gives way, and never changes the name of another file's result.
            name, is_raw = _stem_and_kind(renamed)
            rivals = self.stems[name, False] + (self.stems[name, True] if is_raw else 0)
            shared = rivals > 1 and (is_raw or self.options.format is None)
            renamed = Path(f"{renamed if shared else formats.stem(renamed)}{extension}")
        return with_text(renamed, self.options.suffix) if self.options.suffix else renamed

    def _placed(self, source: Source, format: str | None, extension: str | None) -> str:
        """The name of the output for a file: in the output folder, beside it, or its own."""
        renamed = self._renamed(source, format, extension)
        if self.options.output is not None:
            return str(self.options.output / renamed)
        return (
            source.name if self.options.in_place else str(Path(source.name).parent / renamed.name)
        )

    def _inside(self, given: str, relative: Path, suffix: str) -> str:
        """The name of a log or a preview, for an option that may name a folder."""
        is_one_file = not (self.several or _names_folder(given))
        return given if is_one_file else _with_suffix(str(given / relative), suffix)

    def _log(self, relative: Path, image: str) -> Destination | None:
        """The log takes another name if its usual one is that of someone else's file."""
        given = self.options.log
        if given is None and (self.options.no_log or isinstance(destination(image), Stream)):
            return None
        usual, other = (
            self._inside(given, relative, end) if given else _with_suffix(image.rstrip(os.sep), end)
            for end in (".json", OTHER_LOG)
        )
        with suppress(OSError):
            if Path(other).is_file() or not is_own(Path(usual), "log"):
                usual = other
        return destination(usual, only_own="log")

    def _preview(self, relative: Path, earlier_log: Path | None) -> Destination | None:
        if self.options.preview is None:
            return None
        name = self._inside(self.options.preview, relative, ".png")
        preview.check(name)
        target = destination(name, only_own="figure", earlier_log=earlier_log)
        if isinstance(target, Stream):
            target.refuse_terminal()
        return target

    def _image(
        self, name: str, source: Source, format: str | None, earlier_log: Path | None
    ) -> Target:
        options = self.options
        only_own = "image" if options.output is None and not options.in_place else None
        fields: dict[str, Any] = {"in_place": options.in_place, "earlier_log": earlier_log}
        target = destination(name, only_own=only_own, **fields)
        if not (format in formats.FOLDERS if format else formats.is_store(source.name)):
            return target
        if isinstance(target, Stream):
            raise OptionError("output", "cannot be a pipe for a Zarr store; give --format tiff")
        return Store(str(Path(name)), target.path, **fields)


def _check_single_output(options: RunOptions, format: str | None) -> None:
    if options.suffix is not None:
        raise OptionError("suffix", "names each result after its input, so -o must be a folder")
    if format not in formats.WRITABLE and Path(str(options.output)).suffix:
        what = "a format that is only read" if format else "no known format"
        remedy = f"use one of {', '.join(formats.WRITABLE)}, by extension or with --format"
        raise OptionError("output", f"{options.output} names {what}; {remedy}")


def _as_slices(source: Source, images: Sequence[Target]) -> SliceFiles:
    files = [image for image in images if isinstance(image, File)]
    if len(files) < len(images):
        raise UsageError("slices are written as plain files; for a store give -o NAME.ome.zarr")
    return SliceFiles(dict(zip(source.paths, files, strict=True)))


def _with_suffix(name: str, suffix: str) -> str:
    """`name` and then `suffix`. If that is too long, a digest replaces the middle of the name."""
    folder, base = os.path.split(name)
    if len(os.fsencode(base + suffix)) <= LONGEST_NAME:
        return name + suffix
    # A character takes at most four bytes.
    middle = hashlib.sha256(os.fsencode(base)).hexdigest()[:16]
    return str(Path(folder, f"{base[:40]}-{middle}-{base[-16:]}{suffix}"))
