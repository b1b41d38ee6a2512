"""Spread one store over a cluster.

The client measures the store, and chooses the parameters and the tiles as one machine would. The
workers then solve the tiles into a hidden folder beside the output, which a rerun resumes from.
Last, they assemble the chunks and the pyramid. Each chunk has one writer, so no locks are needed.
"""

import json
import operator
import os
import re
import shutil
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tvcli import __version__, io
from tvcli.batch.batches import Batch, plane_batches, tile_batches, with_progress
from tvcli.batch.cluster import tiles
from tvcli.batch.cluster.connection import Cluster
from tvcli.batch.cluster.worker import worker_budget
from tvcli.batch.memory.limit import Budget
from tvcli.batch.outputs.destinations import Store
from tvcli.batch.outputs.writing import Draft
from tvcli.batch.records.digests import Content, digest
from tvcli.batch.records.report import Outcome
from tvcli.batch.runner import CHANGED, JobRunner, Planned
from tvcli.errors import TvcliError
from tvcli.io.folders import walk
from tvcli.io.reading import Input
from tvcli.picture.layout import Pixels
from tvcli.restore.run.pipeline import TaskResult
from tvcli.restore.run.plan import Plan

LEAST_TILE_MEMORY = 512 << 20
"""With less, most of a tile of a volume would be overlap."""
PIXELS_IN_A_TASK = 1 << 22
"""Planes smaller than this are solved several to a task."""
FILES_IN_A_TASK = 64
UNFINISHED_CHUNK = r"\.[0-9a-f]{32}\.partial$"
"""The end of the name that Zarr gives a chunk while it writes it. A killed worker leaves it."""


def default_tile_limit(cluster: Cluster) -> int:
    """The --max-memory for a tile: one thread's share of the smallest worker.

    It is raised to `LEAST_TILE_MEMORY` as far as every worker has that much.
    """
    budgets = list(map(worker_budget, cluster.workers()))
    share = max(LEAST_TILE_MEMORY, min(budget.each for budget in budgets))
    return min(Budget.least_limit(share), *(budget.limit for budget in budgets))


@dataclass(kw_only=True)
class StoreRunner(JobRunner):
    """Runs on the client, and hands to the workers each step that touches every chunk."""

    may_try_floats = False

    cluster: Cluster
    _folder: Path | None = None
    """The hidden folder of the solved tiles and the draft."""
    _resumed: int = 0
    _solved: list[tuple[io.ChunkedArray, Iterator[tiles.Assembly]]] = field(default_factory=list)
    """For each picture that is solved, its array and how to fill that."""

    def run(self) -> Outcome:
        outcome = super().run()
        if self._folder and outcome.status != "failed":
            shutil.rmtree(self._folder, ignore_errors=True)
            if self._resumed:
                summary = f"{outcome.summary}; resumed with {self._resumed} tiles already solved"
                return replace(outcome, summary=summary)
        return outcome

    def _read(self, content: Input, header: io.Header, memory: int) -> io.Document:
        # The pixels stay on disk even if they would fit, since the workers read their own.
        return super()._read(content, header, min(memory, header.memory - 1))

    def _digest(self, content: Content) -> str:
        return digest(content, self._digest_files)

    def _digest_files(self, paths: Sequence[Path]) -> list[str]:
        return self.cluster.in_groups(digest, paths, FILES_IN_A_TASK)

    def _new_targets(self, planned: Planned) -> Sequence[Pixels]:
        """Open the hidden folder. Its name is a digest of all that the solved tiles depend on."""
        output, method = self._store.path, self.options.method
        self._input_digest = planned.sha256 or self._digest(planned.content)
        cuts = (
            [[group.tiles for group in plan.groups] for plan in planned.plans],
            planned.types.dtypes,
        )
        key = __version__, self._input_digest, method.name, self.options.logged(None), str(cuts)
        prefix = f".tvcli-{digest(os.fsencode(output.name))[:16]}"
        self._folder = output.with_name(f"{prefix}-{digest(json.dumps(key).encode())[:16]}.resume")
        for stale in set(output.parent.glob(f"{prefix}-*.resume")) - {self._folder}:
            shutil.rmtree(stale, ignore_errors=True)
        shutil.rmtree(self._folder / "store", ignore_errors=True)
        self._folder.mkdir(exist_ok=True)
        self._solved.clear()
        self._draft = io.create_store(
            planned.document, planned.types.dtypes, self._folder / "store"
        )
        self._warn(self._draft.warnings)
        return self._draft.arrays

    def _run_tasks(self, planned: Planned, number: int, target: Pixels) -> Iterator[TaskResult]:
        assert self._folder
        assert isinstance(target, io.ChunkedArray)
        plan, picture = planned.plans[number], planned.document.pictures[number]
        folder = self._folder / str(number)
        folder.mkdir(exist_ok=True)
        batches = _batches(plan, picture)
        solved = tiles.solved_already(folder)
        waiting = [(k, batch) for k, batch in enumerate(batches) if k not in solved]
        self._resumed += len(batches) - len(waiting)

        memory = planned.shares.solving
        work = tiles.Work(plan, picture.pixels, target.dtype, folder, memory, self.options.jobs)
        arrivals = self.cluster.run_all(partial(tiles.solve, work), waiting)
        callback = self._callback_for(planned.document, number)
        deque(with_progress(arrivals, plan, len(waiting), callback), maxlen=0)
        for batch in range(len(batches)):
            yield from tiles.read_results(folder, batch)
        boxes = [batch.writes for batch in batches]
        self._solved.append((target, tiles.assemblies(folder, boxes, target)))

    @contextmanager
    def _draft_image(self, planned: Planned, after: io.Document) -> Iterator[Draft]:
        assert self._folder
        if self._keeps_bytes(planned):
            yield Draft(planned.content, [])
            return
        draft = self._folder / "store"
        for target, assemblies in self._solved:
            self.cluster.in_groups(partial(tiles.assemble, target), assemblies, 1)
        for level in self._draft.pyramid_tasks(after):
            self.cluster.in_groups(operator.call, level, FILES_IN_A_TASK)
        for name, _ in walk(draft):
            if re.search(UNFINISHED_CHUNK, name):
                (draft / name).unlink()
        # Someone may have added to the store in the hours since it was checked or copied.
        self._store.prepare()
        if self.job.in_place and self._digest(planned.content) != self._input_digest:
            raise TvcliError(CHANGED)
        yield Draft(self._store.finish(draft, self._digest_files), [])
        self._store.replace_with(draft)

    @property
    def _store(self) -> Store:
        assert isinstance(self.job.output, Store)
        return self.job.output


def _batches(plan: Plan, picture: io.Picture) -> list[Batch]:
    planes = PIXELS_IN_A_TASK * plan.planes // picture.header.pixel_count
    if planes > 1 and all(len(group.tiles) == 1 for group in plan.groups):
        return list(plane_batches(plan, picture.pixels, planes))
    return list(tile_batches(plan, picture.pixels))
