"""Write a document as a store, which is a folder of chunks: whole, or in steps for a cluster."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tvcli.io import plugins
from tvcli.io.writing import fitted
from tvcli.picture.chunked import ChunkedArray, windows
from tvcli.picture.document import Document


def write_store(document: Document, folder: Path) -> list[str]:
    """Write into a folder that is absent or empty. Returns warnings, as `write` does."""
    document, warnings = fitted(document, "zarr")
    dtypes = [picture.pixels.dtype for picture in document.pictures]
    arrays, notes = create_store(document, dtypes, folder)
    for picture, array in zip(document.pictures, arrays, strict=True):
        for window in windows(array.shape, array.chunks):
            array[window] = picture.pixels[window]
    for level in pyramid_tasks(folder):
        for task in level:
            task()
    return warnings + notes


def create_store(
    document: Document, dtypes: Sequence[np.dtype[Any]], folder: Path
) -> tuple[list[ChunkedArray], list[str]]:
    """An array to fill for each picture of a document that was read from a store, and warnings.

    The metadata and the labels are copied. Chunks from an earlier call are kept, to resume.
    """
    plugins.load("zarr")  # this explains a missing library
    from tvcli.io.plugins.zarr import writer

    return writer.create(document, dtypes, folder)


def pyramid_tasks(folder: Path) -> Iterator[list[Callable[[], None]]]:
    """For each lower level of a filled store in turn, a task for each of its chunks.

    The tasks of one level are independent. They can be pickled, and repeated without harm.
    """
    from tvcli.io.plugins.zarr import pyramid

    return pyramid.tasks(folder)
