"""Run jobs side by side on this machine, within its threads and its memory.

The headers tell the most that each input can need. As many run at once as fit whole in equal
shares. Only an input that runs alone is tiled, so no result depends on --jobs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import takewhile
from typing import TypeVar

from tvcli.batch import stacks
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory.limit import OVERHEAD, Budget
from tvcli.batch.memory.needs import MemoryNeeds, foreseen_needs
from tvcli.batch.records.report import Outcome, Report
from tvcli.batch.runner import JobRunner
from tvcli.parallel.processes import CAN_FORK, WorkerLostError, map_in_processes
from tvcli.parallel.team import Team
from tvcli.restore.progress import Callback, Progress

Item = TypeVar("Item")

INPUTS_FOR_EACH_WORKER = 4
"""With fewer, workers would stand idle at the end, whereas threads can share one input's rows."""
BUNDLES_FOR_EACH_WORKER = 16
"""With this many, the workers end at about the same time."""
BUNDLE_BYTES = 1 << 20
"""Handing over a tiny input takes a tenth as long as doing it, so this many bytes go at once."""


@dataclass(frozen=True)
class Run(ABC):
    """The jobs of one command, and where their progress and their outcomes go."""

    jobs: Sequence[Job]
    options: JobOptions
    report: Report
    on_progress: Callable[[int, Progress], None] | None
    team: Team

    @abstractmethod
    def run(self) -> None: ...

    def callback(self, index: int) -> Callback | None:
        return self.on_progress and partial(self.on_progress, index)

    def until_stopped(self, items: Iterable[Item]) -> Iterator[Item]:
        return takewhile(lambda _: not self.report.stopped, items)


class LocalRun(Run):
    @cached_property
    def limit(self) -> int:
        return Budget.of(self.options).limit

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
        volume = self.options.method.traits.solves_volumes
        if CAN_FORK and any(stacks.useful_processes(p, volume) > 1 for p in needs.header.pictures):
            return 1  # Forking is safe only while no other job runs.
        overhead = OVERHEAD + (self.team.size - 1) * needs.each_thread
        return Budget(self.limit, self.team.size, overhead).fitting(needs.untiled).files

    def _run_on_threads(self, indices: Sequence[int], at_once: int) -> None:
        budget = Budget(self.limit, min(at_once, len(indices)))
        may_fork = CAN_FORK and budget.files == 1

        def run(index: int) -> None:
            if not self.report.stopped:
                job, callback = self.jobs[index], self.callback(index)
                runner = JobRunner(job, self.options, self.team, budget, callback, may_fork)
                self.report.record(index, runner.run())

        self.team.map(run, indices, budget.files)

    def _run_in_processes(self, needs: Mapping[int, MemoryNeeds | None]) -> list[int]:
        """Run the inputs that suit worker processes, and return their indices.

        An input that would keep one worker busy after the others are done is left for the threads.
        """
        useful, affordable = len(self.jobs) // INPUTS_FOR_EACH_WORKER, self.limit // (2 * OVERHEAD)
        count = min(self.team.size, useful, affordable)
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

        # A lost bundle is run again file by file, which would not be safe in place.
        singly = self.options.fail_fast or self.options.in_place
        by_count = len(chosen) // (BUNDLES_FOR_EACH_WORKER * count)
        size = 1 if singly else min(by_count, BUNDLE_BYTES // max([1, *sizes]))
        if lost := self._run_bundles(chosen, max(1, size), budget):
            self._run_bundles(lost, 1, budget)
        return chosen

    def _run_bundles(self, indices: list[int], size: int, budget: Budget) -> list[int]:
        """Hand the workers `size` inputs at a time. Returns those that were lost with others."""

        def run(bundle: list[int]) -> list[Outcome]:
            with Team(self.team.size // budget.files) as team:
                return [JobRunner(self.jobs[k], self.options, team, budget).run() for k in bundle]

        bundles, lost = [indices[at : at + size] for at in range(0, len(indices), size)], []
        arrivals = map_in_processes(run, self.until_stopped(bundles), budget.files, self.team)
        for position, result in arrivals:
            bundle = bundles[position]
            if not isinstance(result, WorkerLostError):
                for index, outcome in zip(bundle, result, strict=True):
                    self.report.record(index, outcome)
            elif len(bundle) > 1:
                lost += bundle
            else:
                self.report.record(bundle[0], Outcome.of_failure(result))
        return lost
