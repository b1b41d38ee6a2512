"""Arrays that stay on disk, and are read and written a window at a time."""

import copy
import math
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvcli.errors import TvcliError
from tvcli.picture.layout import LazyArray, Pixels
from tvcli.picture.views import Key, expand

BLOCK_BYTES = 1 << 22
SMALLEST_TRANSFER = 512
"""An axis that spans fewer bytes than this is transferred whole, which is faster than seeking."""


class DiskArray(LazyArray):
    """A C-ordered array at `offset` in `file`, which it closes. Several threads may share it.

    It is not a memory map, for two reasons. Mapped pages count as the process's memory, and a
    full disk kills a process that writes to a map, whereas a plain write raises OSError.
    """

    def __init__(
        self, file: IO[bytes], shape: tuple[int, ...], dtype: DTypeLike, offset: int = 0
    ) -> None:
        self.shape = tuple(shape)
        self._stored = np.dtype(dtype)
        self.dtype = self._stored.newbyteorder("=")
        self._file: Any = file
        self._offset = offset
        self._lock = threading.Lock()
        self._owner: DiskArray | None = None
        weakref.finalize(self, file.close)

    @property
    def _strides(self) -> list[int]:
        shape = self.shape
        return [math.prod(shape[k + 1 :]) * self.dtype.itemsize for k in range(len(shape))]

    def reshape(self, shape: tuple[int, ...]) -> "DiskArray":
        other = copy.copy(self)
        other.shape, other._owner = shape, self  # this keeps the file open
        return other

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        box, within = self._box_for(expand(key, self.shape))
        with self._lock:
            block = self._read(box)
        if not self._stored.isnative:
            block = block.byteswap(inplace=True).view(self.dtype)
        return block[within]

    def __setitem__(self, key: Any, value: Any, /) -> None:
        box, within = self._box_for(expand(key, self.shape))
        block = np.empty([len(part) for part in box], self._stored)
        with self._lock:
            if block[within].size < block.size:
                block = self._read(box)
            block[within] = value
            for run in self._contiguous_parts(box, block):
                while run:
                    run = run[self._file.write(run) :]

    def _box_for(self, key: Key) -> tuple[list[range], Key]:
        """The box of the array to transfer for `key`, and the key that picks from that box."""
        box, within = [], list[int | slice]()
        for part, size, step in zip(key, self.shape, self._strides, strict=True):
            if size * step < SMALLEST_TRANSFER:
                box.append(range(size))
                within.append(part)
            elif isinstance(part, slice):
                box.append(range(part.start, part.stop))
                within.append(slice(None))
            else:
                box.append(range(part, part + 1))
                within.append(0)
        return box, tuple(within)

    def _read(self, box: list[range]) -> NDArray[Any]:
        block = np.empty([len(part) for part in box], self._stored)
        for run in self._contiguous_parts(box, block):
            while run:
                if not (count := self._file.readinto(run)):
                    raise TvcliError("the file ends before its pixels do; get a complete copy")
                run = run[count:]
        return block

    def _contiguous_parts(self, box: list[range], block: NDArray[Any]) -> Iterator[memoryview]:
        """Seek to each stretch of the file that `box` covers, and yield its part of `block`."""
        if not block.size:
            return
        last = max((k for k, part in enumerate(box) if len(part) < self.shape[k]), default=0)
        starts = np.array([self._offset + box[last].start * self._strides[last]])
        for part, step in zip(box[:last], self._strides, strict=False):
            starts = np.add.outer(starts, np.arange(part.start, part.stop) * step).ravel()
        runs = block.reshape(len(starts), -1).view(np.uint8)
        for start, run in zip(starts.tolist(), runs, strict=True):
            self._file.seek(start)
            yield run.data


def scratch_array(shape: tuple[int, ...], dtype: DTypeLike, folder: Path | None) -> DiskArray:
    """An array of zeros in an unnamed file, which vanishes even if the process is killed."""
    import tempfile  # it is slow to import, and only large files need it

    file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115, the array owns it
    array = DiskArray(file, shape, dtype)
    file.truncate(math.prod(shape) * array.dtype.itemsize)
    return array


def blank_array(
    shape: tuple[int, ...], dtype: DTypeLike, in_memory: bool, folder: Path | None
) -> Pixels:
    """An array for a reader to fill: in memory, or else in a scratch file in `folder`."""
    return np.empty(shape, dtype) if in_memory else scratch_array(shape, dtype, folder)


def block_keys(pixels: Pixels) -> Iterator[Key]:
    """Keys that cover `pixels` in C order, a few megabytes at a time."""
    shape, most = pixels.shape, BLOCK_BYTES // pixels.dtype.itemsize
    axis = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= most)
    step = most // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, min(start + step, shape[axis])))


def blocks(pixels: Pixels) -> Iterator[NDArray[Any]]:
    """All of `pixels`, in C order, a few megabytes at a time."""
    return (pixels[key] for key in block_keys(pixels))


def same_values(pixels: Pixels, other: Pixels | None) -> bool:
    """Whether two arrays are equal, in type too. It stops at the first block that differs."""
    if other is None or (pixels.shape, pixels.dtype) != (other.shape, other.dtype):
        return False
    return all(np.array_equal(pixels[k], other[k], equal_nan=True) for k in block_keys(pixels))
