"""The tasks that workers run for a store: solve a batch into a file, and assemble the chunks.

Batch N leaves its pixels in `N.raw` and then the records of its solves in `N.json`.
"""

import json
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tvcli.batch.batches import Batch, Region, boxes_of_chunks
from tvcli.batch.cluster.worker import SHARE_FILES, task_team, worker_memory
from tvcli.batch.memory.needs import CHUNK_CACHE_SHARE
from tvcli.batch.outputs.destinations import File
from tvcli.errors import TvcliError
from tvcli.io import ChunkedArray, DiskArray
from tvcli.picture.layout import Pixels
from tvcli.picture.windows import Window, intersection, shape_of, within
from tvcli.restore.planes.changes import Changes
from tvcli.restore.result import Solve
from tvcli.restore.run.pipeline import TaskResult, TaskRunner
from tvcli.restore.run.plan import Plan

ASSEMBLED_BYTES = 16 << 20
"""Small chunks are assembled several at a time, up to this size."""


@dataclass(frozen=True)
class Work:
    """What all batches of one picture share."""

    plan: Plan
    source: Pixels
    dtype: np.dtype[Any]
    folder: Path
    memory: int
    threads: int | None


def solve(work: Work, item: tuple[int, Batch]) -> None:
    number, batch = item
    if not work.folder.is_dir():
        raise TvcliError(f"a worker does not see the output's folder; {SHARE_FILES}")
    source, target = work.source, Region(work.source.shape, work.dtype)
    read_bytes = math.prod(shape_of(batch.reads)) * source.dtype.itemsize
    pixels, records = (_file(work.folder, number, suffix) for suffix in ("raw", "json"))
    needed = min(work.memory, work.plan.peak_bytes * (work.threads or 1))
    with worker_memory().reserve(needed), task_team(work.threads) as team, pixels.open() as stream:
        # Reading the box at once decodes each chunk once, and takes the place of their cache.
        if read_bytes <= work.memory // (CHUNK_CACHE_SHARE - 1):
            source = Region(source.shape, source.dtype)
            source.hold(batch.reads, work.source[batch.reads])
        stream.truncate(math.prod(shape_of(batch.writes)) * work.dtype.itemsize)
        target.hold(batch.writes, DiskArray(stream, shape_of(batch.writes), work.dtype))
        runner = TaskRunner(work.plan, source, target, team)
        results = runner.run_all(batch.tasks, needed)
        stream.flush()
        os.fsync(stream.fileno())  # The records must never outlast the pixels in a power cut.
    with records.open() as stream:
        stream.write(json.dumps(list(map(asdict, results)), default=np.generic.item).encode())
        stream.flush()
        os.fsync(stream.fileno())


def solved_already(folder: Path) -> set[int]:
    return {int(path.stem) for path in folder.glob("[0-9]*.json")}


def read_results(folder: Path, number: int) -> Iterator[TaskResult]:
    """The results of a batch. That the client can read them shows that the batch arrived."""
    try:
        results = json.loads(_file(folder, number, "json").path.read_bytes())
    except FileNotFoundError:
        raise TvcliError(f"a tile that a worker solved is not here; {SHARE_FILES}") from None
    for result in results:
        solves = [Solve(**solve) for solve in result.pop("solves")]
        yield TaskResult(solves, Changes(**result.pop("changes")), **result)


class Assembly(NamedTuple):
    """A window of whole chunks, and the file and the box of each solved batch that overlaps it."""

    window: Window
    parts: list[tuple[Path, Window]]


def assemblies(folder: Path, boxes: Sequence[Window], target: ChunkedArray) -> Iterator[Assembly]:
    """Assemblies that cover `target`, whose batches wrote `boxes`."""
    most = ASSEMBLED_BYTES // target.dtype.itemsize
    starts, stops = np.array([[(part.start, part.stop) for part in box] for box in boxes]).T
    for window in boxes_of_chunks(target.shape, target.chunks, most):
        apart = [
            (starts[k] >= part.stop) | (stops[k] <= part.start) for k, part in enumerate(window)
        ]
        numbers = np.flatnonzero(~np.any(apart, axis=0)).tolist()
        yield Assembly(window, [(_file(folder, k, "raw").path, boxes[k]) for k in numbers])


def assemble(target: ChunkedArray, assembly: Assembly) -> None:
    window = assembly.window
    block = np.empty(shape_of(window), target.dtype)
    with worker_memory().reserve(3 * block.nbytes):
        for path, box in assembly.parts:
            common = intersection(box, window)
            with path.open("rb", buffering=0) as stream:
                solved = DiskArray(stream, shape_of(box), target.dtype)
                block[within(common, window)] = solved[within(common, box)]
        target[window] = block


def _file(folder: Path, number: int, suffix: str) -> File:
    path = folder / f"{number}.{suffix}"
    return File(str(path), path)
