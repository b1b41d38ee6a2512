"""Run jobs side by side on this machine, within its threads and its memory.

Each input first gets an equal share of the memory. One that does not fit whole in its share is
postponed to a round with fewer inputs at once. Only an input that runs alone is tiled, so no
result depends on --jobs.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory.limit import OVERHEAD, Budget
from tvcli.batch.records.report import Outcome, Report
from tvcli.batch.runner import JobRunner, Postponed
from tvcli.parallel.processes import CAN_FORK, WorkerLostError, map_in_processes
from tvcli.parallel.team import Team
from tvcli.restore.progress import Progress

INPUTS_FOR_EACH_WORKER = 4
"""With fewer, workers would stand idle at the end, whereas threads can share one input's rows."""


@dataclass(frozen=True)
class LocalRun:
    jobs: Sequence[Job]
    options: JobOptions
    report: Report
    on_progress: Callable[[int, Progress], None] | None
    team: Team
    limit: int

    def run(self) -> None:
        # A pipe can be read only once, so it cannot be postponed.
        threads = 1 if any(job.source.is_pipe for job in self.jobs) else self.team.size
        finished = self._run_in_processes(threads) if CAN_FORK else set()
        waiting = [index for index in range(len(self.jobs)) if index not in finished]
        budget = Budget(self.limit, min(threads, len(waiting)))
        while waiting:
            needs = self.team.map(partial(self._run_on_thread, budget), waiting, budget.files)
            waiting = [index for index, needed in zip(waiting, needs, strict=True) if needed]
            budget = budget.narrowed(min(filter(None, needs), default=1), len(waiting))

    def _run_on_thread(self, budget: Budget, index: int) -> int:
        """Run one job. Returns the memory that it needs if it was postponed, and otherwise 0."""
        if self.report.stopped:
            return 0
        callback = self.on_progress and partial(self.on_progress, index)
        runner = JobRunner(self.jobs[index], self.options, self.team, budget, callback, CAN_FORK)
        if isinstance(result := runner.run(), Postponed):
            return result.needed
        self.report.record(index, result)
        return 0

    def _run_in_processes(self, threads: int) -> set[int]:
        """Run the inputs in worker processes, and return the indices of those that ended.

        An input that would keep one worker busy after the others are done is left for the threads.
        """
        count = min(threads, len(self.jobs) // INPUTS_FOR_EACH_WORKER, self.limit // (2 * OVERHEAD))
        if count < 2:
            return set()
        sizes = list(map(_stored_bytes, self.jobs))
        largest = sum(sizes) / ((INPUTS_FOR_EACH_WORKER - 1) * count)
        chosen = [index for index, size in enumerate(sizes) if size <= largest]
        budget = Budget(self.limit, count, overhead=count * OVERHEAD)

        def run(index: int) -> Outcome | Postponed:
            with Team(threads // count) as team:
                return JobRunner(self.jobs[index], self.options, team, budget).run()

        finished = set()
        until_stopped = takewhile(lambda _: not self.report.stopped, chosen)
        for position, result in map_in_processes(run, until_stopped, count, self.team):
            index = chosen[position]
            if isinstance(result, WorkerLostError):
                result = Outcome.of(self.jobs[index], "failed", error=str(result))
            if isinstance(result, Outcome):
                self.report.record(index, result)
                finished.add(index)
        return finished


def _stored_bytes(job: Job) -> int:
    with suppress(OSError):
        return sum(path.stat().st_size for path in job.source.paths)
    return 0
