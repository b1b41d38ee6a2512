"""Arrays that are stored as compressed chunks, and are read and written a window at a time."""

import itertools
import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.errors import TvcliError
from tvcli.picture.layout import LazyArray
from tvcli.picture.views import expand
from tvcli.picture.windows import Window, intersection, shape_of, within


class ChunkedArray(LazyArray):
    """A Zarr array as `Pixels`. It can be pickled, and is safe from several threads.

    Separate processes may write to it at once, provided that their windows share no chunk.
    Callers read in thin strips, so the latest `cache_bytes` of decoded chunks are kept.
    """

    def __init__(self, array: Any, cache_bytes: int = 0) -> None:
        self._array, self._cache_bytes = array, cache_bytes
        self.shape: tuple[int, ...] = array.shape
        self.dtype: np.dtype[Any] = array.dtype.newbyteorder("=")
        self.chunks: tuple[int, ...] = array.shards or array.chunks
        """The shape of what one file holds, which is the unit of writing."""
        self._lock = threading.Lock()
        self._room = cache_bytes // (math.prod(array.chunks) * self.dtype.itemsize)
        # The cache must not refer to `self`, or its memory would outlive the array.
        self._chunk = lru_cache(self._room)(
            lambda index: _read(array, _window(index, array.chunks))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return ChunkedArray, (self._array, self._cache_bytes)

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        parts = expand(key, self.shape)
        box = tuple(part if isinstance(part, slice) else slice(part, part + 1) for part in parts)
        sizes = self._array.chunks
        spans = [range(s.start // n, -(-s.stop // n)) for s, n in zip(box, sizes, strict=True)]
        if math.prod(map(len, spans)) > self._room:
            return _read(self._array, parts)
        block = np.empty(shape_of(box), self.dtype)
        for index in itertools.product(*spans):
            chunk = _window(index, sizes)
            shared = intersection(box, chunk)
            block[within(shared, box)] = self._chunk(index)[within(shared, chunk)]
        return block[tuple(slice(None) if isinstance(part, slice) else 0 for part in parts)]

    def __setitem__(self, key: Any, value: Any, /) -> None:
        with self._lock:  # writing part of a chunk reads and replaces all of it
            self._array[expand(key, self.shape)] = value
            self._chunk.cache_clear()


def _window(index: Sequence[int], chunks: Sequence[int]) -> Window:
    return tuple(slice(k * size, (k + 1) * size) for k, size in zip(index, chunks, strict=True))


def _read(array: Any, key: Any) -> NDArray[Any]:
    try:
        return np.asarray(array[key], array.dtype.newbyteorder("="))
    except (OSError, MemoryError):
        raise
    except Exception as error:  # each decompressor has exceptions of its own
        raise TvcliError(
            f"a chunk of the store is damaged or cut short ({error}); get a good copy"
        ) from error
