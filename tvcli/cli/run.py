"""Run a restoring command: plan its jobs, run them, tell the user, and give the exit status."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, fields, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import click

from tvcli.batch.inputs.finding import describe_passed_over
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.memory import limit
from tvcli.batch.outputs.destinations import File, Stream, destination
from tvcli.batch.plan import Request, RunPlan, plan_jobs
from tvcli.batch.records.report import Outcome, Report
from tvcli.batch.records.update import skipped_outcome, smoothed_digests
from tvcli.batch.schedule import LocalRun
from tvcli.cli import messages
from tvcli.cli.progress import ProgressReporter, describe_pair
from tvcli.errors import OptionError, TvcliError, explain
from tvcli.io import ReadOptions
from tvcli.parallel.team import Team
from tvcli.restore.method import Method


@dataclass(frozen=True)
class RunOptions:
    """The options that say how the jobs are run, and have no bearing on any one job."""

    dry_run: bool = False
    fail_fast: bool = False
    scheduler: str | None = None
    jobs: int | None = None
    max_memory: int | None = None
    quiet: bool = False


def run_command(
    make_method: Callable[..., Method], given: dict[str, Any], also_read: Sequence[str]
) -> int:
    """Each given option goes to the class that has a field of its name, or else to the method."""
    began = perf_counter()

    def take(kind: type) -> dict[str, Any]:
        return {each.name: given.pop(each.name) for each in fields(kind) if each.name in given}

    run, reading = RunOptions(**take(RunOptions)), ReadOptions(**take(ReadOptions))
    names, shared = take(Request), take(JobOptions)
    method = make_method(**given)
    reading = replace(reading, drop_copies=method.name == "inpaint")
    absolute = tuple(map(os.path.abspath, also_read))
    options = JobOptions(method, reading, also_read=absolute, **shared)
    signals = reading.column is not None
    request = Request(**names, signals=signals, series=method.solves_volumes, also_read=also_read)
    plan = plan_jobs(request)
    for job in plan.jobs:
        _check(job, options)
    if request.in_place and options.update:
        options = replace(options, smoothed=smoothed_digests(plan.jobs))
    passed_over = [describe_passed_over(plan.passed_over)] if plan.passed_over else []
    if run.dry_run:
        _print_plan(plan.jobs, options)
        for line in passed_over:
            messages.warning(line)
        return 0

    report = _run_jobs(plan, options, run, request.report)
    if plan.several and (report.exit_status or passed_over or not run.quiet):
        summary = f"{report.summary()} in {perf_counter() - began:.1f} s"
        messages.note("; ".join([summary, *passed_over]))
    elif passed_over:
        messages.warning(*passed_over)
    return report.exit_status


def _check(job: Job, options: JobOptions) -> None:
    if options.update and (isinstance(job.output, Stream) or not isinstance(job.log, File)):
        raise OptionError("update", "goes by the log, so the image and the log must be files")
    if options.no_clobber and job.in_place:
        raise OptionError("no_clobber", "contradicts --in-place; --update skips what is done")
    if options.preview_at and not job.preview:
        raise OptionError("preview_at", "chooses a part of the preview, so it needs --preview too")
    if job.preview:
        from tvcli.figures import preview

        preview.check(Path(job.preview.name))
        if isinstance(job.preview, Stream):
            job.preview.refuse_terminal()


def _print_plan(jobs: Sequence[Job], options: JobOptions) -> None:
    for job in jobs:
        try:
            skipped = skipped_outcome(job, options)
            state = f" ({skipped.word})" if skipped else ""
        except TvcliError as refusal:
            state = f" ({explain(refusal)})"
        click.echo(messages.plain(describe_pair(Outcome.of(job, "cancelled")) + state))


def _run_jobs(
    plan: RunPlan, options: JobOptions, run: RunOptions, report_name: str | None
) -> Report:
    report_file = destination(report_name, only_own="report") if report_name else None
    if report_file:
        report_file.prepare()
    reporter = ProgressReporter(plan.jobs, plan.several, run.quiet, options.verbose)
    not_begun = [Outcome.of(job, "cancelled") for job in plan.jobs]
    report = Report(not_begun, reporter.finished, plan.passed_over, run.fail_fast)
    try:
        with reporter, Team(run.jobs) as team:
            on_progress = reporter.advanced if reporter.has_bar else None
            common = plan.jobs, options, report, on_progress, team
            if run.scheduler is None:
                _interruptibly(LocalRun(*common, run.max_memory or limit.default_limit()).run)
            else:
                from tvcli.batch.cluster.jobs import ClusterRun

                _interruptibly(ClusterRun(*common, run.max_memory, run.jobs, run.scheduler).run)
    finally:  # An interrupted run writes its report too.
        report.stopped = True
        if report_file:
            report.write(report_file)
    return report


def _interruptibly(work: Callable[[], None]) -> None:
    """Work on another thread, so that a long call into C cannot delay the signal handlers."""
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
        thread.join(0.1)  # A signal that another thread received would not end a longer wait.
    ended.result()
