"""Pair every input with its outputs, and refuse any clash, before anything is written."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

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
from tvcli.batch.records import log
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
    _logged: dict[Path, frozenset[str]] = field(default_factory=dict)

    def job(self, source: Source) -> Job:
        options, format, substitute = self.options, self.options.format, None
        into_folder = options.output is None or self._goes_into_folder(source, options.output)
        if options.output is not None and not into_folder:
            relative, names = Path(Path(options.output).name), [options.output]
            format = format or formats.of_path(relative)
            _check_single_output(options, format)
        elif source.path is None:
            raise OptionError("output", "must name a file, since standard input has no name")
        else:
            substitute = None if format or options.in_place else io.substitute(source.path)
            format, extension = substitute or (format, format and formats.extension(format))
            files = source.slices or [source]
            names = [self._placed(each, format, extension) for each in files]
            relative = self._renamed(source, format, extension)

        log_file = self._log(relative, names[0])
        earlier = log.read_head(log_file.path) if isinstance(log_file, File) else None
        logged = log.replaceable_digests(earlier)
        images = [self._image(name, source, format, logged) for name in names]
        if into_folder and not options.in_place:
            images = self._guarded(images, source, logged)
        output = _as_slices(source, images) if source.slices and into_folder else images[0]
        log_file = None if options.no_log else log_file
        if options.update and (isinstance(output, Stream) or not isinstance(log_file, File)):
            raise OptionError("update", "goes by the log, so the image and the log must be files")
        drawing = self._preview(relative, earlier)
        return Job(source, output, format, log_file, drawing, options.in_place, bool(substitute))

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
        beside = Path(source.name).parent / renamed.name
        return source.name if self.options.in_place else str(beside)

    def _inside(self, given: str, relative: Path, suffix: str) -> str:
        """The name of a log or a preview, for an option that may name a folder."""
        is_one_file = not (self.several or _names_folder(given))
        return given if is_one_file else _with_suffix(str(given / relative), suffix)

    def _log(self, relative: Path, image: str) -> Destination | None:
        """The log takes another name if its usual one is that of someone else's file."""
        given = self.options.log
        if given is None and isinstance(destination(image), Stream):
            return None
        usual, other = (
            self._inside(given, relative, end) if given else _with_suffix(image.rstrip(os.sep), end)
            for end in (".json", OTHER_LOG)
        )
        with suppress(OSError):
            if Path(other).is_file() or not is_own(Path(usual), "log"):
                usual = other
        return destination(usual, only_own="log")

    def _preview(self, relative: Path, earlier: log.Head | None) -> Destination | None:
        if self.options.preview is None:
            return None
        name = self._inside(self.options.preview, relative, ".png")
        preview.check(name)
        logged = [earlier["preview"].get("sha256")] if earlier and "preview" in earlier else []
        target = destination(name, only_own="figure", logged=frozenset(logged))
        if isinstance(target, Stream):
            target.refuse_terminal()
        return target

    def _image(
        self, name: str, source: Source, format: str | None, logged: frozenset[str]
    ) -> Target:
        target = destination(name, in_place=self.options.in_place)
        if not (format in formats.FOLDERS if format else formats.is_store(source.name)):
            return target
        if isinstance(target, Stream):
            raise OptionError("output", "cannot be a pipe for a Zarr store; give --format tiff")
        return Store(str(Path(name)), target.path, self.options.in_place, logged)

    def _guarded(
        self, images: list[Target], source: Source, logged: frozenset[str]
    ) -> list[Target]:
        """Images whose names we chose replace only results, which have the `logged` digests.

        Away from the originals, any log shows that the name is ours. If logs are not kept there,
        nothing can tell, and the folder is taken to hold results only.
        """
        folder, options = Path(images[0].name).parent, self.options
        beside = os.path.realpath(folder) == os.path.realpath(Path(source.name).parent)
        if not beside and (logged or options.log or options.no_log):
            return images
        if (source.slices or not logged) and any(os.path.lexists(each.name) for each in images):
            # Slices share one log, so a result may be known to that of another file.
            logged = logged | self._logged_in(folder) if logged else self._logged_in(folder)
        return [
            replace(each, only_own="image", logged=logged) if isinstance(each, File) else each
            for each in images
        ]

    def _logged_in(self, folder: Path) -> frozenset[str]:
        if folder not in self._logged:
            digests = map(log.replaceable_digests, log.heads_in(folder))
            self._logged[folder] = frozenset().union(*digests)
        return self._logged[folder]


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
