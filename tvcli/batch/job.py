"""What is to be done: one input's files, and the options that all inputs of a run share."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tvcli.batch.inputs.sources import Source
from tvcli.batch.outputs.destinations import (
    Destination,
    File,
    ImageDestination,
    SliceFiles,
    Store,
    Stream,
)
from tvcli.batch.records import log
from tvcli.io import ReadOptions, Slices

if TYPE_CHECKING:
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

    @property
    def images(self) -> list[File | Stream | Store]:
        """The output, or each of its files if it is made of slices."""
        output = self.output
        return list(output.files.values()) if isinstance(output, SliceFiles) else [output]

    @property
    def output_exists(self) -> bool:
        return any(
            os.path.lexists(each.path) for each in self.images if not isinstance(each, Stream)
        )

    @property
    def written(self) -> Path | Slices:
        """The finished output of a job that writes to no stream, as `digest` takes it."""
        paths = tuple(image.path for image in self.images if image.path)
        return Slices(paths) if isinstance(self.output, SliceFiles) else paths[0]


@dataclass(frozen=True)
class JobOptions:
    """What is done to every input of a run."""

    method: "Method"
    reading: ReadOptions
    dtype: str | None = None
    keep_values: bool = False
    quality: int | None = None
    strict: bool = False
    update: bool = False
    no_clobber: bool = False
    keep_times: bool = False
    preview_at: tuple[int, int] | None = None
    verbose: bool = False
    also_read: tuple[str, ...] = ()
    """The absolute paths of the files that options name."""
    smoothed: frozenset[str] = frozenset()
    """The digests of earlier results, which --in-place --update must not smooth again."""
    verify: bool = False
    """Whether each outcome needs its output's digest, even where no log is written."""

    def logged(self, format: str | None) -> dict[str, Any]:
        """The options that were given and bear on the output's content, as the log has them."""
        others = {
            "axes": self.reading.axes,
            "column": self.reading.column,
            "select": self.reading.select,
            "dtype": self.dtype,
            "keep_values": self.keep_values or None,
            "format": format,
            "quality": self.quality,
        }
        return self._method_options | {k: v for k, v in others.items() if v is not None}

    @cached_property
    def _method_options(self) -> dict[str, Any]:
        return log.given(self.method)  # This digests any arrays, so it is done once.
