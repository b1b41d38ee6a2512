"""Write a document to a destination of any kind: a file, a stream, a store or a set of slices."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tvcli import formats, io
from tvcli.batch.outputs.destinations import ImageDestination, SliceFiles, Store, Stream
from tvcli.batch.records.digests import Content


class Draft(NamedTuple):
    """An image that has been written, but has not replaced anything yet."""

    content: Content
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


def scratch_folder(target: ImageDestination) -> Path | None:
    """A folder for large temporary files on the output's own disk, since /tmp may be in memory."""
    if isinstance(target, Stream):
        return None
    return next((folder for folder in target.path.parents if os.path.isdir(folder)), None)  # noqa: PTH112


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
            yield Draft(folder, io.write_store(document, folder))
    elif isinstance(target, SliceFiles):
        with target.draft() as paths:
            warnings = []
            for source, part in io.split_slices(document):
                name = target.files[source].name
                with paths[source].open("x+b") as file:
                    warnings += io.write(
                        part, file, format, quality, name=name, derivation=derivation
                    )
            yield Draft(io.Slices(tuple(paths.values())), warnings)
    else:
        with target.open() as stream:
            warnings = io.write(
                document, stream, format, quality, name=target.name, derivation=derivation
            )
            stream.flush()
            yield Draft(stream, warnings)
