"""Run a picture's tasks on threads, or in worker processes if it is a stack of small planes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.batch.batches import Batch, Region, plane_batches, with_progress
from tvcli.batch.memory.needs import plane_samples
from tvcli.io import Picture, PictureHeader
from tvcli.parallel.processes import WorkerLostError, map_in_processes
from tvcli.parallel.team import Team
from tvcli.picture.layout import Pixels
from tvcli.picture.windows import Window, shape_of
from tvcli.restore.progress import Callback
from tvcli.restore.run.pipeline import TaskResult, TaskRunner
from tvcli.restore.run.plan import Plan

LARGEST_PLANE = 1 << 19
"""The pixels in a plane beyond which threads do as well. It is also the size of a batch."""
BATCHES_FOR_EACH_WORKER = 16
"""With this many, the workers end at about the same time."""
WORKER_BYTES = 32 << 20
"""The interpreter's pages that a forked worker copies, and the input and result of its batch."""


def useful_processes(picture: PictureHeader, volume: bool) -> int:
    """How many worker processes the picture's planes would keep busy."""
    plane = max(1, plane_samples(picture, volume))
    planes = math.prod(picture.shape) // plane
    return planes // BATCHES_FOR_EACH_WORKER if plane <= LARGEST_PLANE else 0


def run_tasks(
    plan: Plan,
    picture: Picture,
    target: Pixels,
    team: Team,
    memory: int,
    callback: Callback | None,
    *,
    may_fork: bool,
) -> Iterator[TaskResult]:
    """Fill `target`, and yield the result of each task in the plan's order."""
    source, useful = (
        picture.pixels,
        useful_processes(picture.header, plan.method.traits.solves_volumes),
    )
    processes = min(team.size, useful, memory // (WORKER_BYTES + plan.peak_bytes))
    if may_fork and processes > 1:
        results = _run_in_processes(plan, source, target, processes, team)
        yield from with_progress(results, plan, len(plan.tasks()), callback)
    else:
        runner = TaskRunner(plan, source, target, team, callback)
        for batch in plane_batches(plan, source):
            yield from runner.run_all(batch.tasks, memory)


def _run_in_processes(
    plan: Plan, source: Pixels, target: Pixels, processes: int, team: Team
) -> Iterator[TaskResult]:
    source_part, target_part = (Region(each.shape, each.dtype) for each in (source, target))
    runner = TaskRunner(plan, source_part, target_part, Team(1))

    def solve(item: tuple[Batch, NDArray[Any]]) -> tuple[Window, NDArray[Any], list[TaskResult]]:
        batch, pixels = item
        solved = np.empty(shape_of(batch.writes), target.dtype)
        source_part.hold(batch.reads, pixels)
        target_part.hold(batch.writes, solved)
        return batch.writes, solved, [runner.run(task) for task in batch.tasks]

    by_size = LARGEST_PLANE * plan.planes // math.prod(source.shape)
    by_count = plan.planes // (BATCHES_FOR_EACH_WORKER * processes)
    batches = plane_batches(plan, source, min(by_size, by_count))
    items = ((batch, source[batch.reads]) for batch in batches)
    finished: dict[int, list[TaskResult]] = {}
    next_in_order = 0
    for position, answer in map_in_processes(solve, items, processes, team):
        if isinstance(answer, WorkerLostError):
            raise answer
        box, solved, finished[position] = answer
        target[box] = solved
        while next_in_order in finished:
            yield from finished.pop(next_in_order)
            next_in_order += 1
