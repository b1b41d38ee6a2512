"""Run one job: check the headers, read, plan, solve and write. Any failure becomes its outcome."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from tvcli import formats, io
from tvcli.batch import stacks
from tvcli.batch.batches import plane_batches, with_progress
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory.limit import Budget
from tvcli.batch.memory.needs import MemoryNeeds, MemoryShares
from tvcli.batch.outputs import writing
from tvcli.batch.outputs.destinations import Destination
from tvcli.batch.records import log
from tvcli.batch.records.digests import Content, digest
from tvcli.batch.records.report import Outcome
from tvcli.batch.records.summary import SolveRecords
from tvcli.batch.records.update import finished_log, touch_outputs
from tvcli.errors import MemoryLimitError, TvcliError, UsageError, explain
from tvcli.io.reading import Input
from tvcli.parallel.team import Team
from tvcli.picture.disk import blank_array
from tvcli.picture.layout import Pixels
from tvcli.restore.planes.merge import Changes, clipping, converted
from tvcli.restore.progress import Callback, Progress
from tvcli.restore.run.pipeline import TaskResult, TaskRunner, all_warnings
from tvcli.restore.run.plan import Plan, make_plan


class Postponed(NamedTuple):
    """The job should run again with fewer others beside it, and with this many bytes."""

    needed: int


@dataclass
class JobRunner:
    """Runs one job on this machine. `StoreRunner` overrides the steps that a cluster can share."""

    job: Job
    options: JobOptions
    team: Team
    budget: Budget
    callback: Callback | None = None
    may_fork: bool = False
    """Whether a stack of small planes may go to worker processes."""
    _warnings: list[str] = field(default_factory=list)
    _input_digest: str | None = None
    _progress: dict[int, float] = field(default_factory=dict)
    """How far each of the file's pictures has come, from 0 to 1."""

    def run(self) -> Outcome | Postponed:
        job, options = self.job, self.options
        try:
            if options.update and (earlier := finished_log(job, options, self._digest)):
                touch_outputs(job, options)
                sha256 = earlier["output"]["sha256"]
                return Outcome.of(job, "skipped", converged=earlier["converged"], sha256=sha256)
            with job.source.open() as content:
                return self._restore(content)
        except (BrokenPipeError, CancelledError):
            raise
        except Exception as failure:
            if os.environ.get("TVCLI_DEBUG") and not isinstance(failure, TvcliError):
                raise
            misused = isinstance(failure, UsageError)
            return Outcome.of(job, "failed", error=explain(failure), misused=misused)

    def _restore(self, content: Input) -> Outcome | Postponed:
        job, options, alone = self.job, self.options, self.budget.files == 1
        header = io.inspect(content, options.reading)
        format = self._choose_format(header)
        needs = MemoryNeeds.of(header, format, job, options)
        if not alone and any(self._useful_processes(each) > 1 for each in header.pictures):
            # Forking is safe only while no other job runs, so it asks for all of the memory.
            return Postponed(self.budget.limit)
        if (needs.least if alone else needs.total()) > self.budget.each:
            return self._postpone_or_refuse(needs.total())

        shares = needs.divide(self.budget.each)
        before = self._read(content, header, shares)
        self._add_warnings(before.warnings)
        dtypes = writing.output_dtypes(before, job.output, format, options.dtype)
        for target in job.destinations:
            target.prepare()

        began = perf_counter()
        plans = [self._plan(before, number, dtype) for number, dtype in enumerate(dtypes)]
        if (peak := max(plan.peak_bytes for plan in plans)) > shares.solving:
            if not alone:  # Tiles cut for a share of the memory would depend on --jobs.
                return Postponed(needs.total(peak))
            try:
                pairs = zip(plans, before.pictures, strict=True)
                plans = [plan.tiled(each.pixels, shares.solving) for plan, each in pairs]
            except MemoryLimitError as smallest_tile:
                return self._postpone_or_refuse(needs.total(smallest_tile.needed))

        targets = self._new_targets(before, plans, dtypes, shares)
        solves = SolveRecords(self._scratch, logged=bool(job.log), verbose=options.verbose)
        with closing(solves):
            after = self._solve(before, plans, targets, shares.solving, solves)
            return self._finish(before, after, format, solves, perf_counter() - began)

    def _postpone_or_refuse(self, needed: int) -> Postponed:
        if self.budget.files == 1:
            raise self.budget.refusal(needed)
        return Postponed(needed)

    def _choose_format(self, header: io.Header) -> str:
        job = self.job
        format = job.format or io.default_format(header)
        if job.substituted or not (job.format or header.format in formats.WRITABLE):
            own = "its format" if header.format == "other" else header.format.upper()
            if job.in_place:
                raise TvcliError(f"{own} cannot be written, so it cannot be replaced; use -o")
            self._warnings.append(f"{own} cannot be written, so the result is {format.upper()}")
        return format

    def _add_warnings(self, warnings: Iterable[str]) -> None:
        """In place, the only copy is at stake, so a warning that something is lost is an error."""
        for warning in warnings:
            if self.job.in_place and isinstance(warning, io.Loss):
                raise TvcliError(
                    f"not replaced, since {warning.split('; ')[0]}; use -o to keep the original too"
                )
            self._warnings.append(warning)

    def _read(self, content: Input, header: io.Header, shares: MemoryShares) -> io.Document:
        reading = replace(self.options.reading, max_memory=shares.reading, scratch=self._scratch)
        document = io.read(content, reading)
        self._input_digest = self._digest(content) if self.job.log else None
        return document

    def _digest(self, content: Content) -> str:
        """This is a method so that `StoreRunner` can have the workers read the chunks."""
        return digest(content)

    def _plan(self, document: io.Document, number: int, dtype: np.dtype[Any]) -> Plan:
        picture, callback = document.pictures[number], self._callback_for(document, number)
        method = self.options.method
        return make_plan(method, picture.pixels, picture.layout, dtype, self.team, callback)

    def _callback_for(self, document: io.Document, number: int) -> Callback | None:
        """A callback for one picture, which reports the progress of the whole file."""

        def report(progress: Progress) -> None:
            assert self.callback
            self._progress[number] = progress.share
            share = sum(self._progress.values()) / len(document.pictures)
            self.callback(replace(progress, share=share))

        return report if self.callback else None

    def _solve(
        self,
        before: io.Document,
        plans: Sequence[Plan],
        targets: Sequence[Pixels],
        memory: int,
        solves: SolveRecords,
    ) -> io.Document:
        """Fill `targets`, add to `solves`, and return the document of the results."""
        asked, pictures = self.options.dtype is not None, []
        for number, (picture, plan) in enumerate(zip(before.pictures, plans, strict=True)):
            target, changes, clipped = targets[number], Changes(), False
            callback = self._callback_for(before, number)
            for result in self._run_tasks(picture, plan, target, memory, callback):
                changes, clipped = changes + result.changes, clipped or result.clipped
                for solve in result.solves:
                    solves.add(solve, number if len(plans) > 1 else None)
            if clipped:
                self._warnings.append(clipping(target.dtype, asked=asked))
            dtype = picture.pixels.dtype
            layout = converted(plan.layout, dtype, target.dtype, fill_type=asked)
            self._warnings += all_warnings(plan, dtype, changes)
            pictures.append(replace(picture, pixels=target, layout=layout))
        return replace(before, pictures=tuple(pictures))

    def _new_targets(
        self,
        before: io.Document,
        plans: Sequence[Plan],
        dtypes: Sequence[np.dtype[Any]],
        shares: MemoryShares,
    ) -> Sequence[Pixels]:
        """An array for the result of each picture."""
        return [
            blank_array(picture.pixels.shape, dtype, shares.results_in_memory, self._scratch)
            for picture, dtype in zip(before.pictures, dtypes, strict=True)
        ]

    def _run_tasks(
        self,
        picture: io.Picture,
        plan: Plan,
        target: Pixels,
        memory: int,
        callback: Callback | None,
    ) -> Iterator[TaskResult]:
        """Fill `target`, and yield the result of each task in the plan's order."""
        source, fill_type = picture.pixels, self.options.dtype is not None
        count = min(
            self._useful_processes(picture.header), stacks.affordable_processes(plan, memory)
        )
        if count > 1:
            results = stacks.run_in_processes(plan, source, target, count, self.team, fill_type)
            yield from with_progress(results, plan, callback)
        else:
            runner = TaskRunner(plan, source, target, self.team, callback, fill_type=fill_type)
            for batch in plane_batches(plan, source):
                yield from runner.run_all(batch.tasks, memory)

    def _useful_processes(self, picture: io.PictureHeader) -> int:
        most = self.team.size if self.may_fork else 0
        return min(most, stacks.useful_processes(picture, self.options.method.solves_volumes))

    def _finish(
        self,
        before: io.Document,
        after: io.Document,
        format: str,
        solves: SolveRecords,
        seconds: float,
    ) -> Outcome:
        """Draft every output before replacing any. The image goes last, since Make checks it."""
        job, options, sha256 = self.job, self.options, None
        shortfall = solves.shortfall()
        refused = bool(shortfall and options.strict)
        if shortfall and not refused:
            self._warnings.append(shortfall)
        with ExitStack() as drafts:

            def write(target: Destination, content: Iterable[bytes]) -> None:
                stream = drafts.enter_context(target.open())
                stream.writelines(content)
                stream.flush()

            if not refused:
                image = drafts.enter_context(self._draft_image(after, format))
                self._add_warnings(image.warnings)
                sha256 = self._digest(image.content) if job.log or options.verify else None
            first, result = before.pictures[0], after.pictures[0]
            described = {
                "input": log.describe(job.source.name, first.pixels, self._input_digest),
                "output": log.describe(job.output.name, result.pixels, sha256),
            }
            if job.preview:
                from tvcli.figures import preview

                drawn = preview.draw(first, result, preview.check(job.preview.name))
                write(job.preview, [drawn])
                described["preview"] = {"path": job.preview.name, "sha256": digest(drawn)}
            warnings = tuple(map(str, dict.fromkeys(self._warnings)))
            if job.log:
                head = {
                    "method": options.method.name,
                    "options": options.logged(job.format),
                    **described,
                    "converged": solves.converged,
                    "tiled": solves.tiled,
                    "seconds": seconds,
                    "warnings": warnings,
                }
                write(job.log, log.encode(head, solves.rows()))
            self.team.check()  # An interrupted run replaces nothing more.
        return Outcome.of(
            job,
            "unconverged" if refused else "done",
            converged=solves.converged,
            seconds=seconds,
            error=shortfall if refused else None,
            warnings=warnings,
            summary=solves.summary(seconds, with_noise=options.method.measures_noise),
            details=tuple(solves.details),
            sha256=sha256,
        )

    def _draft_image(
        self, after: io.Document, format: str
    ) -> AbstractContextManager[writing.Draft]:
        options = self.options
        derivation = f"tvcli {options.method.name} {json.dumps(options.logged(None))}"
        return writing.drafted(after, self.job.output, format, options.quality, derivation)

    @cached_property
    def _scratch(self) -> Path | None:
        return writing.scratch_folder(self.job.output)
