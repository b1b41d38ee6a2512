"""Write a document as a store, which is a folder of chunks: whole, or in steps for a cluster."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tvcli.io import plugins
from tvcli.io.writing import fitted
from tvcli.picture.chunked import ChunkedArray
from tvcli.picture.document import Document
from tvcli.picture.windows import cover


class NewStore(NamedTuple):
    """A store that has all its metadata and labels, and awaits the chunks of its pictures."""

    pyramids: list[list[Any]]
    """The Zarr arrays of each picture, from its full resolution down."""
    warnings: list[str]

    @property
    def arrays(self) -> list[ChunkedArray]:
        """The array to fill for each picture."""
        return [ChunkedArray(levels[0]) for levels in self.pyramids]

    def pyramid_tasks(self, filled: Document) -> Iterator[list[Callable[[], None]]]:
        """For each lower level in turn, a task for each of its chunks.

        The tasks of one level are independent. They can be pickled, and repeated without harm.
        """
        from tvcli.io.plugins.zarr import pyramid

        for levels, picture in zip(self.pyramids, filled.pictures, strict=True):
            yield from pyramid.tasks(levels, picture.layout.nodata)


def write_store(document: Document, folder: Path) -> list[str]:
    """Write into a folder that is absent or empty. Returns warnings, as `write` does."""
    document, warnings = fitted(document, "zarr")
    store = create_store(document, [each.pixels.dtype for each in document.pictures], folder)
    for picture, array in zip(document.pictures, store.arrays, strict=True):
        for window in cover(array.shape, array.chunks):
            array[window] = picture.pixels[window]
    for level in store.pyramid_tasks(document):
        for task in level:
            task()
    return warnings + store.warnings


def create_store(document: Document, dtypes: Sequence[np.dtype[Any]], folder: Path) -> NewStore:
    """Begin a store in a folder that is absent or empty."""
    plugins.load("zarr")  # This explains a missing library.
    from tvcli.io.plugins.zarr import writer

    return NewStore(*writer.create(document, dtypes, folder))
