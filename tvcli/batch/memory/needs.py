"""Divide one input's memory between its pixels and the solver, from its headers alone."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from tvcli import formats, io
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.outputs.destinations import SliceFiles
from tvcli.picture.samples import working_type
from tvcli.restore.method import Method
from tvcli.restore.run.plan import held_bytes
from tvcli.restore.run.stages.refine import PART_PIXELS
from tvcli.solvers.grids import is_signal

# The solver's own need is known only once the noise is measured. These bound it beforehand.
STAGE_FLOATS = 10
"""The most floats that a stage around the solve takes for each pixel."""
NETWORK_FLOATS = 72
"""The floats that the network takes for each pixel of a part. A search takes `STAGE_FLOATS`."""
SMALL_TILE_BYTES = 64 << 20
CHUNK_CACHE_SHARE = 8
"""The reader of a store keeps decoded chunks in one part in this many of the memory."""


def plane_samples(picture: io.PictureHeader, volume: bool) -> int:
    """The samples in one plane or volume, over all its channels."""
    sizes = list(zip(picture.layout.axes, picture.shape, strict=True))
    if volume and "Z" not in picture.layout.axes:  # Its only stacking axis will stand for Z.
        return math.prod(picture.shape)
    return math.prod(size for axis, size in sizes if axis in ("ZYXCS" if volume else "YXCS"))


class MemoryShares(NamedTuple):
    reading: int
    """The value for `ReadOptions.max_memory`."""
    results_in_memory: bool
    solving: int
    """The bytes that are left for the solver."""


@dataclass(frozen=True)
class MemoryNeeds:
    """What an input takes besides the solver, in bytes.

    The pixels of the input and the result stay in memory while they take at most half of it.
    Beyond that they go to disk, except for an input whose format must be decoded whole.
    """

    header: io.Header
    source: int
    result: int
    encoding: int
    """The peak while the output is written."""
    solver: int
    """The most that the solver takes for a whole plane or volume."""
    each_thread: int
    """What any thread that works on it may take for a moment."""
    option_arrays: int
    """The arrays of options such as --mask and --reference."""

    @classmethod
    def of(cls, header: io.Header, job: Job, options: JobOptions) -> Self:
        results = [
            each._replace(dtype=np.dtype(options.dtype or each.dtype)) for each in header.pictures
        ]
        source = sum(each.nbytes for each in header.pictures)
        if header.format in formats.TEXT:  # A table keeps all its cells, to write them back.
            source = header.memory
        encoding = io.encoding_memory(job.format or io.default_format(header), results)
        if isinstance(job.output, SliceFiles):
            encoding = 2 * encoding // len(job.output.files)  # The volume may take the other half.
        elif encoding:
            encoding += source
        method = options.method
        arrays = sum(each.nbytes for each in vars(method).values() if isinstance(each, np.ndarray))
        if isinstance(method.reference, np.ndarray):  # It is also held as floats.
            arrays += method.reference.size * max(4, method.reference.itemsize)
        bounds = map(partial(_solver_bound, method), header.pictures, results)
        (solver, thread), result = max(bounds, default=(0, 0)), sum(each.nbytes for each in results)
        return cls(header, source, result, encoding, solver, thread, arrays)

    @property
    def streams(self) -> bool:
        """Whether the input's pixels can stay on disk."""
        return self.header.least_memory < self.header.memory

    @property
    def least(self) -> int:
        """The memory that reading and writing take."""
        decoding = self.header.least_memory * (2 if self.streams else 1)
        return self.option_arrays + max(decoding, self.encoding)

    @property
    def usual(self) -> int:
        """An amount of memory that is enough with tiles, unless they need a wide overlap."""
        return self.total(min(SMALL_TILE_BYTES, self.solver))

    @property
    def untiled(self) -> int:
        """An amount of memory that is enough without tiles."""
        return self.total(self.solver)

    def total(self, solving: int) -> int:
        """An amount of memory that leaves `solving` bytes for the solver."""
        if self.streams:
            pixels = min(solving, self.header.memory + self.result)
        else:
            pixels = self.source + min(solving, self.result)
        return max(self.least, self.option_arrays + pixels + solving)

    def divide(self, memory: int) -> MemoryShares:
        """Share out `memory`, which is at least `least`."""
        memory -= self.option_arrays
        reading = max(memory // 2, self.header.least_memory)
        held = self.source
        if self.header.memory > reading:
            held = memory // CHUNK_CACHE_SHARE if self.header.format in formats.FOLDERS else 0
        results_in_memory = held + self.result <= memory // 2
        return MemoryShares(
            reading, results_in_memory, memory - held - results_in_memory * self.result
        )


def foreseen_needs(job: Job, options: JobOptions) -> MemoryNeeds | None:
    """The needs of a job that has not begun. None if its input cannot be read."""
    with suppress(Exception):  # Running the job will report the cause.
        return MemoryNeeds.of(io.inspect(job.source.stored, options.reading), job, options)
    return None


def _solver_bound(
    method: Method, picture: io.PictureHeader, result: io.PictureHeader
) -> tuple[int, int]:
    """The most that a plan for this picture can take, and what each thread may take besides."""
    sizes = dict(zip(picture.layout.axes, picture.shape, strict=True))
    colours, volume = sizes.get("S", 1), method.traits.solves_volumes
    pixels = max(1, plane_samples(picture, volume) // max(1, colours * sizes.get("C", 1)))
    dtype = working_type(picture.dtype, result.dtype)
    ndim = 3 if volume else 1 if is_signal([sizes.get(axis, 1) for axis in "YX"]) else 2
    size, solver = dtype.itemsize, method.most_solver_bytes(dtype, ndim)
    held = colours * held_bytes(method, dtype)
    working = max((colours - 1) * size + solver, STAGE_FLOATS * size)
    part = (
        min(pixels, PART_PIXELS)
        * size
        * (NETWORK_FLOATS if method.traits.refines else STAGE_FLOATS)
    )
    return pixels * (held + working) + (part if method.traits.refines else 0), part
