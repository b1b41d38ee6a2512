"""What is to be done: one input's files, and the options that all inputs of a run share."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from tvcli.batch.inputs.loading import read_options
from tvcli.batch.inputs.sources import Source
from tvcli.batch.outputs.destinations import (
    Destination,
    ImageDestination,
    SliceFiles,
    Stream,
    Target,
)
from tvcli.batch.records import log
from tvcli.io import ReadOptions, Slices
from tvcli.options.run import RunOptions
from tvcli.restore.method import Method


@dataclass(frozen=True)
class Job:
    """One input, and everything that is written for it."""

    source: Source
    output: ImageDestination
    format: str | None
    """The output's format. None keeps the input's own."""
    log: Destination | None = None
    preview: Destination | None = None
    in_place: bool = False
    substituted: bool = False
    """Whether `format` was chosen because the input's own format cannot be written."""

    def __str__(self) -> str:
        slices = f" ({len(self.source.slices)} slices)" if self.source.slices else ""
        return f"{self.source.name}{slices} -> {self.output.name}"

    @property
    def images(self) -> list[Target]:
        """The output, or each of its files if it is made of slices."""
        output = self.output
        return list(output.files.values()) if isinstance(output, SliceFiles) else [output]

    @property
    def output_exists(self) -> bool:
        stored = (each.path for each in self.images if not isinstance(each, Stream))
        return any(map(os.path.lexists, stored))

    @property
    def scratch(self) -> Path | None:
        """A folder for large temporary files on the output's disk, since /tmp may be in memory."""
        if isinstance(self.output, Stream):
            return None
        return next(filter(os.path.isdir, self.output.path.parents), None)

    @property
    def written(self) -> Path | Slices:
        """The finished output of a job that writes to no stream, as `digest` takes it."""
        paths = tuple(image.path for image in self.images if image.path)
        return Slices(paths) if isinstance(self.output, SliceFiles) else paths[0]


@dataclass(frozen=True, kw_only=True)
class JobOptions(RunOptions):
    """What is done to every input of a run."""

    method: Method
    smoothed: frozenset[str] = frozenset()
    """The digests of earlier results, which --in-place --update must not smooth again."""

    @property
    def reading(self) -> ReadOptions:
        return read_options(self, drop_copies=self.method.traits.replaces != "known")

    def logged(self, format: str | None) -> dict[str, Any]:
        """The options that were given and bear on the output's content, as the log has them."""
        others = self.given("axes", "column", "select", "dtype", "quality")
        others |= {"keep_values": self.keep_values or None, "format": format}
        return self._method_options | {k: v for k, v in others.items() if v is not None}

    @cached_property
    def _method_options(self) -> dict[str, Any]:
        return log.given(self.method)  # This digests any arrays, so it is done once.
