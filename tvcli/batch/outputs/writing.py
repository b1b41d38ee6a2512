"""Write a document to a destination of any kind: a file, a stream, a store or a set of slices."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, TypeVar

import numpy as np

from tvcli import formats, io
from tvcli.batch.outputs.destinations import (
    Destination,
    File,
    ImageDestination,
    SliceFiles,
    Store,
    Stream,
)
from tvcli.batch.records.digests import Content
from tvcli.io.reading import Input

if TYPE_CHECKING:  # It loads the solvers, which `imread` and `imwrite` do not need.
    from tvcli.batch.job import Job

Part = TypeVar("Part")

VARIANTS = {".gz", ".fz", ".ome"}
"""These parts of a name ask for other bytes within one format."""


class Draft(NamedTuple):
    """An image that has been written, but has not replaced anything yet."""

    content: Content
    """What to take its digest of."""
    warnings: list[str]


def output_dtypes(
    document: io.Document, target: ImageDestination, format: str, wanted: str | None
) -> list[np.dtype[Any]]:
    """The sample type to write for each picture. Raises if `target` could not take the document."""
    if isinstance(target, Stream) and format not in formats.TEXT:
        target.refuse_terminal()
    if isinstance(target, SliceFiles):
        _, document = next(io.split_slices(document))
    dtype = None if wanted is None else np.dtype(wanted)
    return [io.output_dtype(document, each, format, dtype) for each in document.pictures]


@contextmanager
def drafted(
    document: io.Document,
    target: ImageDestination,
    format: str,
    quality: int | None,
    derivation: str,
) -> Iterator[Draft]:
    """Write a draft, which replaces `target` if the block ends normally.

    `derivation` says how the pixels were made, for the formats that record it.
    """
    if isinstance(target, Store):
        with target.draft() as folder:
            if target.path.exists():  # It stays private until it takes the old one's permissions.
                folder.mkdir(0o700)
            warnings = io.write_store(document, folder)
            yield Draft(target.finish(folder), warnings)
        return

    def encode(part: io.Document, stream: BinaryIO, name: str) -> list[str]:
        return io.write(part, stream, format, quality, name=name, derivation=derivation)

    parts = io.split_slices(document) if isinstance(target, SliceFiles) else [(Path(), document)]
    with _drafted_files(target, parts, encode) as draft:
        yield draft


def is_alike(job: "Job") -> bool:
    """Whether the input's own files could be the output, if the format is the same."""
    if job.in_place or isinstance(job.output, Store):  # A new store copies all but the chunks.
        return job.in_place
    if job.source.is_pipe and job.format in formats.GZIPPED:
        return False  # No name says whether it is gzipped.
    source, output = (Path(each.name.lower()).suffixes for each in (job.source, job.output))
    same_variant = VARIANTS.isdisjoint(set(source) ^ set(output))
    return same_variant and bool(job.source.slices) == isinstance(job.output, SliceFiles)


def copied(content: Input, job: "Job") -> AbstractContextManager[Draft]:
    """Like `drafted`, for the bytes of an input that `is_alike`. In place, nothing is written."""
    if job.in_place:
        return nullcontext(Draft(content, []))

    def copy(part: Path | bytes, stream: BinaryIO, _: str) -> list[str]:
        with part.open("rb") if isinstance(part, Path) else BytesIO(part) as original:
            shutil.copyfileobj(original, stream)
        return []

    assert not isinstance(job.output, Store)
    if isinstance(content, io.Slices):
        return _drafted_files(job.output, ((path, path) for path in content.paths), copy)
    return _drafted_files(job.output, [(Path(), content)], copy)


@contextmanager
def _drafted_files(
    target: Destination | SliceFiles,
    parts: Iterable[tuple[Path, Part]],
    write: Callable[[Part, BinaryIO, str], list[str]],
) -> Iterator[Draft]:
    """Draft one file or all slices. Each part comes after the path of its input slice.

    `write` puts a part into the stream of a file of the given name, and returns warnings.
    """
    if isinstance(target, SliceFiles):
        with target.draft() as paths:
            warnings = []
            for source, part in parts:
                with paths[source].open("x+b") as file:
                    warnings += write(part, file, target.files[source].name)
                target.files[source].check_draft(paths[source])
            yield Draft(io.Slices(tuple(paths.values())), warnings)
    else:
        ((_, part),) = parts
        with target.open() as stream:
            warnings = write(part, stream, target.name)
            stream.flush()
            if isinstance(target, File):
                target.check_draft(stream)
            yield Draft(stream, warnings)


def set_times(job: "Job", inputs: Sequence[os.stat_result]) -> None:
    """Give each image the times that the file of its input had."""
    for status, image in zip(inputs, job.images, strict=False):
        if isinstance(image, File | Store) and image.path.stat().st_mtime_ns != status.st_mtime_ns:
            os.utime(image.path, ns=(status.st_atime_ns, status.st_mtime_ns))
