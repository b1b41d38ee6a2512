"""Run one job: read, plan, solve and write. Any failure becomes its outcome."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, ClassVar

from tvcli import formats, io
from tvcli.batch import stacks
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory.limit import Budget
from tvcli.batch.memory.needs import MemoryNeeds, MemoryShares
from tvcli.batch.outputs import writing
from tvcli.batch.outputs.destinations import Destination
from tvcli.batch.outputs.sample_types import SampleTypes
from tvcli.batch.records import log
from tvcli.batch.records.digests import Content, digest, logged_digests
from tvcli.batch.records.report import Outcome
from tvcli.batch.records.summary import SolveRecords
from tvcli.batch.records.update import earlier_results, skipped_outcome, touch_outputs
from tvcli.errors import MemoryLimitError, TvcliError
from tvcli.io.reading import Input
from tvcli.parallel.team import Team
from tvcli.picture.disk import blank_array
from tvcli.picture.layout import Pixels
from tvcli.restore.cautions import WIDENED
from tvcli.restore.progress import Callback, Progress
from tvcli.restore.run.pipeline import Restored, TaskResult, summed_up
from tvcli.restore.run.plan import Plan, make_plan

CHANGED = "not replaced, since it has changed during the run; run it again"


@dataclass(frozen=True)
class Planned:
    """An input that has been read and measured, with all that is decided about it."""

    content: Input
    sha256: str | None
    header: io.Header
    document: io.Document
    format: str
    """The output's format."""
    types: SampleTypes
    plans: Sequence[Plan]
    shares: MemoryShares
    began: float
    """The time at which measuring began."""

    @property
    def unchanged(self) -> bool:
        return all(plan.is_clean for plan in self.plans)


@dataclass
class JobRunner:
    """Runs one job on this machine. `StoreRunner` overrides the steps that a cluster can share."""

    may_try_floats: ClassVar[bool] = True

    job: Job
    options: JobOptions
    team: Team
    budget: Budget
    callback: Callback | None = None
    may_fork: bool = False
    """Whether a stack of small planes may go to worker processes."""
    _found: Sequence[os.stat_result] = ()
    """The state of the input's files when the job began."""
    _warnings: list[str] = field(default_factory=list)
    _progress: dict[int, float] = field(default_factory=dict)
    """How far each of the file's pictures has come, from 0 to 1."""

    def run(self) -> Outcome:
        job, options = self.job, self.options
        try:
            outcome = skipped_outcome(job, options, self._digest)
            if outcome and outcome.status == "existing":
                return outcome
            self._found = job.source.state()
            if outcome:
                touch_outputs(job, options)
            else:
                with job.source.open() as content:
                    outcome = self._restore(content)
            if options.keep_times and not outcome.failed:
                writing.set_times(job, self._found)
            return outcome
        except (BrokenPipeError, CancelledError):
            raise
        except Exception as failure:
            return Outcome.of_failure(failure)

    def _restore(self, content: Input) -> Outcome:
        planned = self._plan(content)
        with closing(SolveRecords(self.job, self.options)) as solves:
            results = self._solve(planned, solves)
            if miscount := planned.types.needs_floats(results):
                results.clear()  # This frees the integers before the floats are allocated.
                solves.clear()
                planned = self._widened(planned, miscount)
                results = self._solve(planned, solves)
            return self._write(planned, self._document(planned, results), solves)

    def _plan(self, content: Input) -> Planned:
        job, options = self.job, self.options
        header = io.inspect(content, options.reading)
        format = self._choose_format(header)
        types = SampleTypes.of(job, options, header, self.may_try_floats)
        needs = self._needs(header, types)
        shares = needs.divide(self.budget.each)
        document = self._read(content, header, shares.reading)
        sha256 = self._digest(content) if job.log else None
        types = types.within(document, format)
        for target in (*job.images, job.log, job.preview):
            if target:
                target.prepare()

        began, plans = perf_counter(), []
        for number, picture in enumerate(document.pictures):
            dtype = types.dtypes[number]
            pixels, callback = picture.pixels, self._callback_for(document, number)
            plan = make_plan(
                options.method, pixels, picture.layout, dtype, self.team, callback, types.conversion
            )
            plans.append(self._tiled(plan, needs))
        planned = Planned(content, sha256, header, document, format, types, plans, shares, began)
        copied = self._keeps_bytes(planned)
        self._warn(each for each in document.warnings if not (copied and isinstance(each, io.Loss)))
        return planned

    def _widened(self, planned: Planned, miscount: str) -> Planned:
        """Floats take more of the memory, so the tiles may have to be cut smaller."""
        types = planned.types.widened(planned.document, planned.format, miscount)
        self._warnings.append(WIDENED.format(miscount))
        needs = self._needs(planned.header, types)
        pairs = zip(planned.plans, planned.document.pictures, strict=True)
        plans = [self._tiled(plan.in_floats(picture.pixels), needs) for plan, picture in pairs]
        return replace(planned, types=types, plans=plans, shares=needs.divide(self.budget.each))

    def _needs(self, header: io.Header, types: SampleTypes) -> MemoryNeeds:
        needs = MemoryNeeds.of(header, self.job, replace(self.options, dtype=types.widest))
        if needs.least > self.budget.each:
            raise self.budget.refusal(needs.usual)
        return needs

    def _tiled(self, plan: Plan, needs: MemoryNeeds) -> Plan:
        try:
            return plan.tiled(needs.divide(self.budget.each).solving)
        except MemoryLimitError as smallest_tile:
            raise self.budget.refusal(needs.total(smallest_tile.needed)) from None

    def _choose_format(self, header: io.Header) -> str:
        job = self.job
        format = job.format or io.default_format(header)
        if job.substituted or not (job.format or header.format in formats.WRITABLE):
            own = "its format" if header.format == "other" else header.format.upper()
            if job.in_place:
                raise TvcliError(f"{own} cannot be written, so it cannot be replaced; use -o")
            self._warnings.append(f"{own} cannot be written, so the result is {format.upper()}")
        return format

    def _solve(self, planned: Planned, solves: SolveRecords) -> list[Restored]:
        """Restore each picture, and add the records of its solves to `solves`."""
        restored = []
        for number, target in enumerate(self._new_targets(planned)):
            results = self._run_tasks(planned, number, target)
            results = solves.recorded(results, number if len(planned.plans) > 1 else None)
            source = planned.document.pictures[number].pixels
            restored.append(summed_up(planned.plans[number], source, target, results))
        return restored

    def _document(self, planned: Planned, results: Sequence[Restored]) -> io.Document:
        """The input's document with the results for its pixels."""
        types, pictures = planned.types, []
        for before, restored in zip(planned.document.pictures, results, strict=True):
            self._warnings += (
                restored.plan.warnings if restored.plan.is_clean else restored.warnings
            )
            self._warnings += types.warnings(restored)
            pictures.append(types.result(before, restored, planned.shares.results_in_memory))
        return replace(planned.document, pictures=tuple(pictures))

    def _write(self, planned: Planned, after: io.Document, solves: SolveRecords) -> Outcome:
        """Draft every output before replacing any. The image goes last, since Make checks it."""
        job, options, seconds = self.job, self.options, perf_counter() - planned.began
        first, result, shortfall = planned.document.pictures[0], after.pictures[0], solves.shortfall
        refused = bool(shortfall and options.strict)
        if shortfall and not refused:
            self._warnings.append(shortfall)
        fields: dict[str, Any] = {
            "method": options.method.name,
            "options": options.logged(job.format),
            "input": log.describe(job.source.name, first.pixels, planned.sha256),
            "output": log.describe(job.output.name, result.pixels, None),
        }
        with ExitStack() as drafts:

            def write(target: Destination, content: Iterable[bytes]) -> None:
                stream = drafts.enter_context(target.open())
                stream.writelines(content)
                stream.flush()

            if not refused:
                image = drafts.enter_context(self._draft_image(planned, after))
                self._warn(image.warnings)
                if job.log or options.scheduler:  # A cluster's client checks the digest.
                    fields["output"] |= logged_digests(image.content)
            left_standing = refused or (job.in_place and planned.unchanged)
            if left_standing and (earlier := earlier_results(job)):
                fields["output"]["earlier"] = earlier
            if job.preview:
                same_scale = planned.types.keeps_values
                drawn = self._preview(job.preview.name, first, result, same_scale)
                write(job.preview, [drawn])
                fields["preview"] = {"path": job.preview.name, "sha256": digest(drawn)}
            fields |= {
                "converged": solves.converged,
                "unchanged": planned.unchanged,
                "tiled": solves.tiled,
                "seconds": seconds,
                "warnings": tuple(map(str, dict.fromkeys(self._warnings))),
            }
            if job.log:
                write(job.log, log.encode(fields, solves.rows()))
            if job.in_place and _stamps(job.source.state()) != _stamps(self._found):
                raise TvcliError(CHANGED)
            self.team.check()  # An interrupted run replaces nothing more.
        return replace(
            Outcome.of_log("unconverged" if refused else "done", fields),
            error=shortfall if refused else None,
            summary=solves.summary(planned.plans, seconds),
            details=tuple(solves.details),
        )

    def _preview(self, name: str, before: io.Picture, after: io.Picture, same_scale: bool) -> bytes:
        from tvcli.figures import preview

        at, width, height = self.options.preview_at, before.size("X"), before.size("Y")
        if at and (at[0] >= width or at[1] >= height):
            self._warnings.append(
                f"--preview-at lies outside the {width}x{height} picture, so its edge is shown"
            )
        return preview.draw(before, after, preview.check(name), at, same_scale)

    def _keeps_bytes(self, planned: Planned) -> bool:
        """Whether the output is to be the input as it stands, with no new encoding."""
        converts = self.options.dtype or self.options.quality
        alike = planned.format == planned.document.format and writing.is_alike(self.job)
        return planned.unchanged and alike and not converts

    def _warn(self, warnings: Iterable[str]) -> None:
        """In place, the only copy is at stake, so a warning that something is lost is an error."""
        for warning in warnings:
            if self.job.in_place and isinstance(warning, io.Loss):
                raise TvcliError(
                    f"not replaced, since {warning.split('; ')[0]}; use -o to keep the original too"
                )
            self._warnings.append(warning)

    def _callback_for(self, document: io.Document, number: int) -> Callback | None:
        """A callback for one picture, which reports the progress of the whole file."""

        def report(progress: Progress) -> None:
            assert self.callback
            self._progress[number] = progress.share
            share = sum(self._progress.values()) / len(document.pictures)
            self.callback(replace(progress, share=share))

        return report if self.callback else None

    # The steps below touch every pixel, so `StoreRunner` hands them to its workers.

    def _read(self, content: Input, header: io.Header, memory: int) -> io.Document:
        reading = replace(self.options.reading, max_memory=memory, scratch=self.job.scratch)
        return io.read(content, reading)

    def _digest(self, content: Content) -> str:
        return digest(content)

    def _new_targets(self, planned: Planned) -> Sequence[Pixels]:
        """An array for the result of each picture."""
        in_memory = planned.shares.results_in_memory
        return [
            blank_array(picture.pixels.shape, dtype, in_memory, self.job.scratch)
            for picture, dtype in zip(planned.document.pictures, planned.types.dtypes, strict=True)
        ]

    def _run_tasks(self, planned: Planned, number: int, target: Pixels) -> Iterator[TaskResult]:
        """Fill `target` with one picture, and yield the result of each task in the plan's order."""
        return stacks.run_tasks(
            planned.plans[number],
            planned.document.pictures[number],
            target,
            self.team,
            planned.shares.solving,
            self._callback_for(planned.document, number),
            may_fork=self.may_fork,
        )

    def _draft_image(
        self, planned: Planned, after: io.Document
    ) -> AbstractContextManager[writing.Draft]:
        job, options = self.job, self.options
        if self._keeps_bytes(planned):
            return writing.copied(planned.content, job)
        given = options.logged(None)
        derivation = f"tvcli {options.method.name} {json.dumps(given) if given else ''}".strip()
        return writing.drafted(after, job.output, planned.format, options.quality, derivation)


def _stamps(state: Iterable[os.stat_result]) -> list[tuple[int, int]]:
    return [(status.st_size, status.st_mtime_ns) for status in state]
