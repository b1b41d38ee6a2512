"""Tell the user how a run is going: one bar on a terminal, and a line for what has ended."""

from typing import TYPE_CHECKING, Self

from tvcli.batch.plan import RunPlan
from tvcli.batch.records.report import Outcome
from tvcli.cli import messages
from tvcli.options.run import RunOptions
from tvcli.restore.progress import Progress
from tvcli.restore.result import STOPPING_MEASURES

if TYPE_CHECKING:
    import rich.progress


class ProgressReporter:
    """Shows progress and outcomes from any thread. The bar is up while its context is open."""

    def __init__(self, plan: RunPlan, options: RunOptions) -> None:
        self._jobs, self._several = plan.jobs, plan.several
        self._quiet, self._verbose = options.quiet, options.verbose
        self._running: dict[int, float] = {}
        self._ended: set[int] = set()
        self._stage = ""
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        if messages.on_terminal() and not self._quiet:
            total, self._bar = len(self._jobs), _make_bar()
            title = f"{total} files" if self._several else _shortened(self._jobs[0].source.name)
            self._task = self._bar.add_task(title, total=total, status="")
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        self._quiet, self._bar = True, None

    @property
    def has_bar(self) -> bool:
        return self._bar is not None

    def advanced(self, index: int, progress: Progress) -> None:
        self._running[index] = progress.share
        status = None if progress.stage == self._stage else progress.stage
        if progress.iteration is not None:
            status = f"cycle {progress.iteration}"
            if name := next(
                (each for each in STOPPING_MEASURES if each in progress.measures), None
            ):
                status += f", {name} {progress.measures[name]:.1e}"
        self._stage = progress.stage
        self._draw(status)

    def finished(self, index: int, outcome: Outcome) -> None:
        self._running.pop(index, None)
        self._ended.add(index)
        self._draw(None)
        job = self._jobs[index]
        name = job.source.name if job.source.path else "standard input"
        for warning in outcome.warnings:
            messages.warning(f"{name}: {warning}")
        if outcome.error:
            messages.error(f"{name}: {outcome.error}")
        elif self._verbose or not (self._quiet or self._several):
            messages.note(f"{job}: {outcome.summary or outcome.word}")
        for detail in outcome.details:
            messages.note(f"  {detail}")

    def _draw(self, status: str | None) -> None:
        if bar := self._bar:
            done = len(self._ended) + sum(list(self._running.values()))
            if self._several:
                status = f"{len(self._ended)}/{len(self._jobs)}"
            bar.update(self._task, completed=done)
            if status:
                bar.update(self._task, status=status)


def _shortened(name: str, width: int = 24) -> str:
    name = messages.plain(name)
    return name if len(name) <= width else f"...{name[3 - width :]}"


def _make_bar() -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[status]}"),
        progress.TimeRemainingColumn(),
        # Lines above the bar are neither wrapped nor taken for markup.
        console=Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False),
        transient=True,
        redirect_stdout=False,
    )
