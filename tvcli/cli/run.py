"""Carry out a restoring command: plan, work, tell the user, and give the exit status."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter

import click

from tvcli.batch import memory
from tvcli.batch.destinations import File, Stream, destination
from tvcli.batch.plan import Job, Request, plan
from tvcli.batch.report import Report
from tvcli.batch.schedule import Ledger, run_here
from tvcli.batch.settings import Settings
from tvcli.batch.update import finished_log
from tvcli.cli import messages
from tvcli.cli.progress import Narrator
from tvcli.errors import OptionError, TvcliError
from tvcli.files import ReadOptions
from tvcli.restore.method import Method
from tvcli.solvers.team import Team


@dataclass(frozen=True)
class Run:
    """The shared options that are not the method's own. `options` describes each."""

    inputs: Sequence[str]
    recursive: bool = False
    axes: str | None = None
    column: str | None = None
    max_pixels: int | None = None
    output: str | None = None
    in_place: bool = False
    format: str | None = None
    dtype: str | None = None
    quality: int | None = None
    log: str | None = None
    no_log: bool = False
    preview: str | None = None
    strict: bool = False
    update: bool = False
    dry_run: bool = False
    fail_fast: bool = False
    report: str | None = None
    scheduler: str | None = None
    jobs: int | None = None
    max_memory: int | None = None
    quiet: bool = False
    verbose: bool = False

    def carry_out(self, method: Method, also_read: Sequence[str]) -> int:
        began = perf_counter()
        limit = self.max_memory
        request = self._request(also_read)
        settings = self._settings(method)
        jobs = plan(request)
        for job in jobs:
            self._check(job)
        if self.dry_run:
            _print_plan(jobs, settings)
            return 0
        report_file = destination(self.report) if self.report else None
        if report_file:
            report_file.prepare()

        narrator = Narrator(jobs, request.several, self.quiet, self.verbose)
        ledger = Ledger(jobs, narrator, self.fail_fast)
        try:
            with narrator, Team(self.jobs) as team:
                _interruptibly(lambda: self._work(ledger, settings, team, limit))
        finally:  # an interrupted run reports too
            ledger.stopped = True
            report = Report(ledger.outcomes())
            if report_file:
                report.write(report_file)
        if request.several and (report.exit_status or not self.quiet):
            messages.note(f"{report.summary()} in {perf_counter() - began:.1f} s")
        return report.exit_status

    def _request(self, also_read: Sequence[str]) -> Request:
        return Request(
            self.inputs,
            output=self.output,
            log=self.log,
            preview=self.preview,
            no_log=self.no_log,
            in_place=self.in_place,
            format=self.format,
            recursive=self.recursive,
            signals=self.column is not None,
            report=self.report,
            also_read=also_read,
        )

    def _settings(self, method: Method) -> Settings:
        reading = ReadOptions(axes=self.axes, column=self.column)
        if self.max_pixels is not None:
            reading = replace(reading, max_pixels=self.max_pixels)
        return Settings(
            method, reading, self.dtype, self.quality, self.strict, self.update, self.verbose
        )

    def _check(self, job: Job) -> None:
        if self.update and not (isinstance(job.output, File) and isinstance(job.log, File)):
            raise OptionError("update", "goes by the log, so the image and the log must be files")
        if job.preview:
            from tvcli.figures import preview

            preview.check(Path(job.preview.name))
            if isinstance(job.preview, Stream):
                job.preview.refuse_terminal()

    def _work(self, ledger: Ledger, settings: Settings, team: Team, limit: int | None) -> None:
        if self.scheduler is None:
            run_here(ledger, settings, team, limit or memory.default_limit())
        else:
            from tvcli.batch.cluster import run_on_cluster

            run_on_cluster(ledger, settings, self.scheduler, self.jobs, limit)


def _print_plan(jobs: Sequence[Job], settings: Settings) -> None:
    for job in jobs:
        try:
            done = " (up to date)" if settings.update and finished_log(job, settings) else ""
        except TvcliError as refusal:
            done = f" ({refusal})"
        click.echo(messages.plain(f"{job.source.name} -> {job.output.name}{done}"))


def _interruptibly(work: Callable[[], None]) -> None:
    """Work on another thread. Signals wait for the main one, which a codec could hold for long."""
    ended: Future[None] = Future()

    def guarded() -> None:
        try:
            work()
            ended.set_result(None)
        except BaseException as failure:
            ended.set_exception(failure)

    thread = threading.Thread(target=guarded, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)  # a signal that another thread received does not end the wait
    ended.result()
