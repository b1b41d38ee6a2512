"""Run a restoring command: plan its jobs, run them, tell the user, and give the exit status."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import fields, replace
from time import perf_counter
from typing import Any

import click

from tvcli.batch.inputs.finding import describe_passed_over
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.outputs.destinations import destination
from tvcli.batch.plan import RunPlan, plan_jobs
from tvcli.batch.records.report import Report
from tvcli.batch.records.update import skipped_outcome, smoothed_digests
from tvcli.batch.schedule import LocalRun, Run
from tvcli.cli import messages
from tvcli.cli.progress import ProgressReporter
from tvcli.errors import TvcliError, explain
from tvcli.options.run import RunOptions
from tvcli.parallel.team import Team
from tvcli.restore.method import Method


def run_command(kind: type[Method], /, inputs: Sequence[str], **given: Any) -> int:
    """Each given option is one of the run's, or else belongs to the method of this `kind`."""
    began = perf_counter()
    shared = {each.name: given.pop(each.name) for each in fields(RunOptions) if each.name in given}
    options = JobOptions(method=kind(**given), **shared)
    plan = plan_jobs(inputs, options, series=options.method.traits.solves_volumes)
    if options.in_place and options.update:
        options = replace(options, smoothed=smoothed_digests(plan.jobs))
    passed_over = [describe_passed_over(plan.passed_over)] if plan.passed_over else []
    if options.dry_run:
        _print_plan(plan.jobs, options)
        for line in passed_over:
            messages.warning(line)
        return 0

    report = _run_jobs(plan, options)
    if plan.several and (report.exit_status or passed_over or not options.quiet):
        summary = f"{report.summary()} in {perf_counter() - began:.1f} s"
        messages.note("; ".join([summary, *passed_over]))
    elif passed_over:
        messages.warning(*passed_over)
    return report.exit_status


def _print_plan(jobs: Sequence[Job], options: JobOptions) -> None:
    for job in jobs:
        try:
            skipped = skipped_outcome(job, options)
            state = f" ({skipped.word})" if skipped else ""
        except TvcliError as refusal:
            state = f" ({explain(refusal)})"
        click.echo(messages.plain(f"{job}{state}"))


def _run_jobs(plan: RunPlan, options: JobOptions) -> Report:
    report_file = options.report and destination(options.report, only_own="report")
    if report_file:
        report_file.prepare()
    reporter = ProgressReporter(plan, options)
    report = Report(plan, reporter.finished, options.fail_fast)
    try:
        with reporter, Team(options.jobs) as team:
            on_progress = reporter.advanced if reporter.has_bar else None
            run = _kind_of_run(options)(plan.jobs, options, report, on_progress, team)
            _interruptibly(run.run)
    finally:  # An interrupted run writes its report too.
        report.stopped = True
        if report_file:
            report.write(report_file)
    return report


def _kind_of_run(options: JobOptions) -> type[Run]:
    if options.scheduler is None:
        return LocalRun
    from tvcli.batch.cluster.jobs import ClusterRun

    return ClusterRun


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
