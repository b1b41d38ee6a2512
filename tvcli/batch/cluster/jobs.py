"""Hand jobs to a cluster, and check on this machine that each output really arrived."""

import os
from contextlib import suppress
from functools import partial
from typing import TypeAlias

from tvcli import formats
from tvcli.batch.cluster.connection import Cluster, connect
from tvcli.batch.cluster.stores import StoreRunner, default_tile_limit
from tvcli.batch.cluster.worker import SHARE_FILES, task_team, worker_memory
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory.limit import Budget
from tvcli.batch.memory.needs import foreseen_needs
from tvcli.batch.outputs.destinations import Store, Stream
from tvcli.batch.records.digests import digest
from tvcli.batch.records.report import Outcome
from tvcli.batch.records.update import finished_log
from tvcli.batch.runner import JobRunner
from tvcli.batch.schedule import Run
from tvcli.errors import OptionError, TvcliError

FileState: TypeAlias = tuple[int, int]
"""A file's size and the time of its last change, which --keep-times cannot set back."""


class ClusterRun(Run):
    def run(self) -> None:
        """Run each file on one worker, and then spread each store over all the workers."""
        for job in self.jobs:
            targets = job.output, job.log, job.preview
            if job.source.is_pipe or any(isinstance(each, Stream) for each in targets):
                raise OptionError("scheduler", "needs files that the workers can reach, not pipes")
        stores = [
            index
            for index, job in enumerate(self.jobs)
            if isinstance(job.output, Store) and formats.is_store(job.source.paths[0])
        ]
        with connect(str(self.options.scheduler)) as cluster:
            self._run_files(cluster, sorted(set(range(len(self.jobs))) - set(stores)))
            for index in self.until_stopped(stores):
                self.report.record(index, self._run_store(cluster, index))

    def _run_files(self, cluster: Cluster, indices: list[int]) -> None:
        jobs = [self.jobs[index] for index in indices]
        states = list(map(_input_state, jobs))
        items = self.until_stopped(zip(jobs, states, strict=True))
        # Whatever is sent will run, so under --fail-fast nothing may wait in a queue.
        queue = not self.options.fail_fast
        for position, result in cluster.map(partial(run_job, self.options), items, queue=queue):
            job = jobs[position]
            if isinstance(result, Outcome) and not (result.failed or _arrived(job, result)):
                error = f"a worker wrote {job.output.name}, but it is not here; {SHARE_FILES}"
                result = Outcome("failed", error=error)
            elif isinstance(result, TvcliError):
                result = Outcome.of_failure(result)
            self.report.record(indices[position], result)

    def _run_store(self, cluster: Cluster, index: int) -> Outcome:
        budget = Budget(self.options.max_memory or default_tile_limit(cluster))
        common = self.jobs[index], self.options, self.team, budget, self.callback(index)
        return StoreRunner(*common, cluster=cluster).run()


def run_job(options: JobOptions, item: tuple[Job, list[FileState]]) -> Outcome:
    """Run one job on a worker. It comes with the state of its input as the client saw it."""
    job, expected = item
    if expected and (found := _input_state(job)) != expected:
        if found and job.in_place:
            return _replaced_already(job, options)
        if [size for size, _ in found] != [size for size, _ in expected]:
            raise TvcliError(f"a worker does not see this file; {SHARE_FILES}")
    memory, limit = worker_memory(), options.max_memory
    budget = Budget(limit) if limit else memory.budget
    if needs := foreseen_needs(job, options):
        budget = budget.fitting(needs.untiled)
    with memory.reserve(0 if limit else budget.each), task_team(options.jobs) as team:
        return JobRunner(job, options, team, budget).run()


def _replaced_already(job: Job, options: JobOptions) -> Outcome:
    """A worker may have replaced the input and been lost. Only its log can show that it was so."""
    if (log := finished_log(job, options)) is None:
        raise TvcliError(
            "has changed since the run began, perhaps by a worker that was then lost; "
            f"check it, and {SHARE_FILES}"
        )
    return Outcome.of_log("done", log)


def _arrived(job: Job, outcome: Outcome) -> bool:
    """Whether this machine sees the very output that the worker reported."""
    assert job.output.path
    with suppress(OSError):
        os.scandir(job.output.path.parent).close()  # This makes NFS forget that a name was absent.
        if outcome.status == "existing":
            return job.output_exists
        return digest(job.written) == outcome.sha256
    return False


def _input_state(job: Job) -> list[FileState]:
    return [(status.st_size, status.st_ctime_ns) for status in job.source.state()]
