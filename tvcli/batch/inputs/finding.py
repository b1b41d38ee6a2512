"""Turn arguments into inputs: names as they are, and folders and patterns by what they hold."""

# Unlike those of Path, the tests in os.path never raise, whatever the name or the permissions.
# ruff: noqa: PTH100, PTH110, PTH113, PTH114

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

from tvcli import formats, io
from tvcli.batch.inputs.patterns import is_folder, is_pattern, matches
from tvcli.batch.inputs.sources import Source
from tvcli.batch.outputs.ownership import is_own
from tvcli.batch.records import log
from tvcli.errors import TvcliError, explain
from tvcli.options.run import RunOptions

AMBIGUOUS_EXTENSIONS = frozenset({".map", ".rec", ".st", ".ali", ".fit", ".ras", ".ima"})
"""Other kinds of file have these image extensions too, so their content decides."""
OTHER_LOG = ".tvcli.json"
"""What a log adds to its image's name where `.json` is taken by another program's file."""


@dataclass(frozen=True)
class Finder:
    options: RunOptions
    series: bool = False
    """Whether each DICOM series is one input, even without --slices."""
    _unread: set[Path] = field(default_factory=set)

    def find(self, arguments: Collection[str]) -> list[Source]:
        """Every input once, in order. A name that does not exist stays in, to fail on its own."""
        found: dict[str, Source] = {}
        for argument in arguments:
            for file in self._expand(argument, among_others=len(arguments) > 1):
                found.setdefault(os.path.abspath(file.name), file)
        inputs = list(found.values())
        if self.options.suffix and [each.name for each in inputs] != list(arguments)[:1]:
            inputs = _without_results(found, self.options.suffix)
        if not inputs:
            parts = [f"no images found in {', '.join(arguments)}"]
            if self.passed_over:
                parts.append(describe_passed_over(self.passed_over))
            if not self.options.recursive:
                parts.append("add -r to look in subfolders")
            if self.options.column is None:
                parts.append("give --column to take text files as signals")
            raise TvcliError("; ".join(parts))
        return self._join_slices(inputs) if self.series or self.options.slices else inputs

    @property
    def passed_over(self) -> dict[str, int]:
        """How many images of each extension `find` left out because their format is not read."""
        return dict(Counter(sorted(path.suffix.lower() for path in self._unread)).most_common())

    def _expand(self, argument: str, among_others: bool) -> Iterator[Source]:
        path = Path(argument)
        if among_others and (_is_log(path) or self._avoided(path)):
            return  # The shell's `*` has brought in the results of an earlier run.
        if is_folder(argument):
            yield from self._walk(path, path)
        elif is_pattern(argument) and (matched := matches(argument)):
            root = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
            signals = formats.of_path(path) in formats.TEXT
            for match in matched:
                relative = match.relative_to(root)
                if any(self._avoided(root / step) for step in (relative, *relative.parents[:-1])):
                    continue
                if not is_folder(match):
                    if self._is_input(match, signals):
                        yield Source.named(match, relative)
                elif self.options.recursive:
                    yield from self._walk(match, root)
        elif formats.is_store(path):
            yield Source.named(path, Path(Path(os.path.abspath(path)).name))
        else:
            yield Source.named(argument)

    def _walk(self, folder: Path, root: Path) -> Iterator[Source]:
        try:
            entries = sorted(folder.iterdir())
        except OSError:  # The folder becomes an input, so that reading it reports the cause.
            yield Source.named(folder, folder.relative_to(root) / "unreadable")
            return
        for entry in entries:
            if entry.name.startswith("."):
                continue
            if not is_folder(entry):
                if self._is_input(entry):
                    yield Source.named(entry, entry.relative_to(root))
            elif self.options.recursive and not os.path.islink(entry) and not self._avoided(entry):
                yield from self._walk(entry, root)

    def _avoided(self, path: Path) -> bool:
        """Whether it is a folder of this run's own results. That of its logs holds no images."""
        results = filter(None, (self.options.output, self.options.preview))
        return is_folder(path) and os.path.realpath(path) in map(os.path.realpath, results)

    def _is_input(self, path: Path, signals: bool = False) -> bool:
        """Whether it is an image: by its name, so that damage is reported, or by its content."""
        options, suffix, format = self.options, path.suffix.lower(), formats.of_path(path)
        # A broken link is left for the reader to report, but a pipe would make the reader wait.
        if not os.path.isfile(path) and os.path.exists(path):
            return formats.is_store(path)
        if suffix == ".json" or path.name.upper() == "DICOMDIR":
            return False
        with suppress(OSError):  # A preview is named after its image, as a.jpg.png is.
            if suffix == ".png" and formats.of_path(path.stem) and is_own(path, "figure"):
                return False
        takes_raw = not (options.in_place or options.slices)
        if format == "raw" and not (takes_raw and find_spec("rawpy")):
            self._unread.add(path)
            return False
        if format and suffix not in AMBIGUOUS_EXTENSIONS:
            # Most text files are notes, so they count only if they were asked for.
            return format not in formats.TEXT or signals or options.column is not None
        with suppress(OSError):
            format = io.sniff(path)
        if format is None and suffix in formats.UNREAD_EXTENSIONS:
            self._unread.add(path)
        return format is not None and format not in formats.TEXT

    def _join_slices(self, inputs: list[Source]) -> list[Source]:
        """Join the slices in each folder into volumes. Other files stay inputs of their own."""
        folders: defaultdict[Path, dict[Path, Source]] = defaultdict(dict)
        for each in inputs:
            folders[Path(each.name).parent][Path(each.name)] = each
        volumes: dict[Source, Source] = {}
        for folder, members in folders.items():
            groups, _ = io.dicom_series(members)
            if self.options.slices and not groups and (len(members) > 1 or len(folders) == 1):
                try:
                    groups = [io.numbered_slices(members)]
                except TvcliError as failure:
                    raise TvcliError(f"{folder}: {explain(failure)}") from None
            for group in groups:
                slices = tuple(members[path] for path in group.paths)
                volumes |= dict.fromkeys(slices, replace(slices[0], slices=slices))
        joined = (volumes.get(each, each) for each in inputs)
        return list({each.name: each for each in joined}.values())


def describe_passed_over(counts: Mapping[str, int]) -> str:
    listed = ", ".join(f"{count} {extension}" for extension, count in counts.items())
    return f"passed over {listed} (not read; give one by name to learn how to convert it)"


def _is_log(path: Path) -> bool:
    """Whether it is named like the log of an image, which may have no extension."""
    if path.suffix != ".json":
        return False
    image = path.with_suffix("")
    return formats.of_path(image) is not None or os.path.exists(image) or image.suffix == ".tvcli"


def with_text(path: Path, text: str) -> Path:
    """`path` with `text` before its extension."""
    stem = _stem(path)
    return path.with_name(stem + text + path.name[len(stem) :])


def _stem(path: Path) -> str:
    return re.sub(r"(?i)\.ome$", "", formats.stem(path).name)


def _without_results(found: Mapping[str, Source], suffix: str) -> list[Source]:
    """Leave out what an earlier --suffix wrote, as its name or its log shows."""
    paths = list(map(Path, found))
    named = {(path.parent, base + suffix) for path in paths for base in (_stem(path), path.name)}

    def is_result(path: Path) -> bool:
        if (path.parent, _stem(path)) in named:
            return True
        heads = (log.read_head(Path(f"{path}{end}")) for end in (".json", OTHER_LOG))
        sources = (_stem(Path(head["input"]["path"])) for head in heads if head)
        return any(_stem(path) != source and path.name.startswith(source) for source in sources)

    return [each for path, each in zip(paths, found.values(), strict=True) if not is_result(path)]
