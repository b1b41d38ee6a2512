"""One file's trip: read, restore, write. Whatever goes wrong ends as an outcome."""

import os
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, BinaryIO

import numpy as np

from tvcli import files, formats
from tvcli.batch import log
from tvcli.batch.destinations import Destination, Stream
from tvcli.batch.finding import is_folder
from tvcli.batch.memory import Budget
from tvcli.batch.plan import Job
from tvcli.batch.report import Outcome
from tvcli.batch.settings import Settings
from tvcli.batch.summary import itemise, summarise
from tvcli.batch.update import finished_log
from tvcli.batch.workspace import Workspace
from tvcli.errors import MemoryLimitError, TvcliError, UsageError, explain
from tvcli.restore.merge import clipping
from tvcli.restore.pipeline import restore
from tvcli.restore.result import Solve, shortfall
from tvcli.solvers.base import Step
from tvcli.solvers.driver import Observer
from tvcli.solvers.team import Team


def attempt(
    job: Job, settings: Settings, team: Team, budget: Budget, observe: Observer | None = None
) -> Outcome:
    """Do the job. `MemoryLimitError` means that it would like more than an equal share."""
    names = job.source.name, job.output.name
    try:
        if settings.update and (earlier := finished_log(job, settings)):
            return Outcome(*names, "skipped", converged=earlier["converged"])
        with job.source.open() as content:
            return _Trip(job, settings, team, Workspace(budget, _scratch(job)), observe).make(
                content
            )
    except MemoryLimitError as failure:
        if budget.files > 1:
            raise
        return Outcome(*names, "failed", error=str(budget.refusal(failure.needed)))
    except (BrokenPipeError, CancelledError):
        raise
    except Exception as failure:
        if os.environ.get("TVCLI_DEBUG") and not isinstance(failure, TvcliError):
            raise
        misused = isinstance(failure, UsageError)
        return Outcome(*names, "failed", error=explain(failure), misused=misused)


@dataclass
class _Trip:
    job: Job
    settings: Settings
    team: Team
    workspace: Workspace
    observe: Observer | None
    warnings: list[str] = field(default_factory=list)
    solves: list[list[Solve]] = field(default_factory=list)
    """Those of each picture."""
    seconds: float = 0.0

    def make(self, content: Path | bytes) -> Outcome:
        job, settings = self.job, self.settings
        before = self.workspace.read(content, settings.reading)
        self.warnings += before.warnings
        digest = log.digest(content) if job.log else None
        format = job.format or before.format
        after = self._restore(before, self._prepare(before, format), format)

        solves = [solve for picture in self.solves for solve in picture]
        short = shortfall(solves)
        refused = bool(short and settings.strict)
        if short and not refused:
            self.warnings.append(short)
        self._write(before, digest, after, None if refused else format)
        return Outcome(
            job.source.name,
            job.output.name,
            "unconverged" if refused else "done",
            converged=all(solve.converged for solve in solves),
            seconds=self.seconds,
            error=short if refused else None,
            warnings=tuple(dict.fromkeys(self.warnings)),
            summary=summarise(solves, self.seconds),
            details=tuple(map(itemise, solves)) if settings.verbose else (),
        )

    def _prepare(self, document: files.Document, format: str) -> list[np.dtype[Any]]:
        """Fail before the solve if its result could not be stored. Returns the output's types."""
        if isinstance(self.job.output, Stream) and format not in formats.TEXT:
            self.job.output.refuse_terminal()
        wanted = None if self.settings.dtype is None else np.dtype(self.settings.dtype)
        dtypes = [files.output_dtype(document, each, format, wanted) for each in document.pictures]
        for target in self.job.destinations:
            target.prepare()
        return dtypes

    def _restore(
        self, document: files.Document, dtypes: list[np.dtype[Any]], format: str
    ) -> files.Document:
        began = perf_counter()
        asked = self.settings.dtype is not None
        pictures: list[files.Picture] = []
        with self.workspace.results(document, dtypes, format) as (targets, allowance):
            for picture, target in zip(document.pictures, targets, strict=True):
                observe = self.observe and partial(self._advance, len(pictures), len(targets))
                done = restore(
                    self.settings.method, picture.pixels, picture.layout, target,
                    self.team, allowance, observe, fill_type=asked,
                )  # fmt: skip
                if done.clipped:
                    self.warnings.append(clipping(target.dtype, asked=asked))
                self.warnings += done.warnings
                self.solves.append(done.solves)
                pictures.append(replace(picture, pixels=target, layout=done.layout))
        self.seconds = perf_counter() - began
        return replace(document, pictures=tuple(pictures))

    def _advance(self, picture: int, pictures: int, share: float, step: Step) -> None:
        assert self.observe
        self.observe((picture + share) / pictures, step)

    def _write(
        self, before: files.Document, digest: str | None, after: files.Document, format: str | None
    ) -> None:
        """Draft every file before replacing any. The image lands last, since Make goes by it."""
        job, settings = self.job, self.settings
        first, result = before.pictures[0], after.pictures[0]
        with ExitStack() as drafts:

            def draft(target: Destination, content: Iterable[bytes]) -> BinaryIO:
                stream = drafts.enter_context(target.open())
                stream.writelines(content)
                stream.flush()
                return stream

            written = None
            if format is not None:
                image = draft(job.output, ())
                self.warnings += files.write(after, image, format, settings.quality)
                image.flush()
                written = log.digest(image) if job.log else None
            described = {
                "input": log.describe(job.source.name, first.pixels, digest),
                "output": log.describe(job.output.name, result.pixels, written),
            }
            if job.preview:
                from tvcli.figures import preview

                drawn = preview.draw(first, result, preview.check(Path(job.preview.name)))
                draft(job.preview, [drawn])
                described["preview"] = {"path": job.preview.name, "sha256": log.digest(drawn)}
            if job.log:
                method, options = settings.method.name, settings.options(job.format)
                warnings = list(dict.fromkeys(self.warnings))
                lines = log.encode(method, options, described, self.solves, self.seconds, warnings)
                draft(job.log, lines)
            self.team.check()  # an interrupted run replaces nothing more


def _scratch(job: Job) -> Path | None:
    """A folder on the output's own disk, since /tmp may be memory."""
    folder = job.output.folder
    return folder and next((up for up in (folder, *folder.parents) if is_folder(str(up))), None)
