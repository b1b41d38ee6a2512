"""Run jobs side by side on this machine, within its threads and its memory.

The headers tell the most that each input can need. As many run at once as fit whole in equal
shares. Only an input that runs alone is tiled, so no result depends on --jobs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

from tvcli.batch import stacks
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory.limit import OVERHEAD, Budget
from tvcli.batch.memory.needs import MemoryNeeds, foreseen_needs
from tvcli.batch.records.report import Outcome, Report
from tvcli.batch.runner import JobRunner
from tvcli.errors import explain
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
        if 1 in (len(self.jobs), self.team.size) or any(job.source.is_pipe for job in self.jobs):
            self._run_on_threads(range(len(self.jobs)), 1)
            return
        needs = {index: foreseen_needs(job, self.options) for index, job in enumerate(self.jobs)}
        if CAN_FORK:
            for index in self._run_in_processes(needs):
                del needs[index]
        rounds: dict[int, list[int]] = {}
        for index, needed in needs.items():
            rounds.setdefault(self._at_once(needed), []).append(index)
        for at_once in sorted(rounds, reverse=True):
            self._run_on_threads(rounds[at_once], at_once)

    def _at_once(self, needs: MemoryNeeds | None) -> int:
        """How many inputs such as this one may run on threads together."""
        if needs is None:
            return self.team.size
        volume = self.options.method.solves_volumes
        if CAN_FORK and any(stacks.useful_processes(p, volume) > 1 for p in needs.header.pictures):
            return 1  # Forking is safe only while no other job runs.
        return Budget(self.limit, self.team.size).fitting(needs.untiled).files

    def _run_on_threads(self, indices: Sequence[int], at_once: int) -> None:
        budget = Budget(self.limit, min(at_once, len(indices)))

        def run(index: int) -> None:
            if not self.report.stopped:
                callback = self.on_progress and partial(self.on_progress, index)
                may_fork = CAN_FORK and budget.files == 1
                job = self.jobs[index]
                runner = JobRunner(job, self.options, self.team, budget, callback, may_fork)
                self.report.record(index, runner.run())

        self.team.map(run, indices, budget.files)

    def _run_in_processes(self, needs: Mapping[int, MemoryNeeds | None]) -> list[int]:
        """Run the inputs that suit worker processes, and return their indices.

        An input that would keep one worker busy after the others are done is left for the threads.
        """
        threads = self.team.size
        count = min(threads, len(self.jobs) // INPUTS_FOR_EACH_WORKER, self.limit // (2 * OVERHEAD))
        if count < 2:
            return []
        budget = Budget(self.limit, count, overhead=count * OVERHEAD)
        sizes = [each.source for each in needs.values() if each]
        largest = sum(sizes) / ((INPUTS_FOR_EACH_WORKER - 1) * count)
        chosen = [
            index
            for index, each in needs.items()
            if each is None or (each.source <= largest and each.untiled <= budget.each)
        ]

        def run(index: int) -> Outcome:
            with Team(threads // count) as team:
                return JobRunner(self.jobs[index], self.options, team, budget).run()

        until_stopped = takewhile(lambda _: not self.report.stopped, chosen)
        for position, result in map_in_processes(run, until_stopped, count, self.team):
            index = chosen[position]
            if isinstance(result, WorkerLostError):
                result = Outcome.of(self.jobs[index], "failed", error=explain(result))
            self.report.record(index, result)
        return chosen
