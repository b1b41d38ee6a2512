"""--update and --no-clobber: decide whether a job is already done."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from tvcli.batch.job import Job, JobOptions
from tvcli.batch.outputs.destinations import File
from tvcli.batch.records import log
from tvcli.batch.records.digests import Content, digest
from tvcli.batch.records.report import Outcome
from tvcli.errors import TvcliError

Digest = Callable[[Content], str]


def skipped_outcome(job: Job, options: JobOptions, digest: Digest = digest) -> Outcome | None:
    """The outcome of a job that is not to be run."""
    if options.no_clobber and job.output_exists:
        return Outcome("existing")
    earlier = finished_log(job, options, digest) if options.update else None
    return Outcome.of_log("skipped", earlier) if earlier else None


def finished_log(job: Job, options: JobOptions, digest: Digest = digest) -> log.Head | None:
    """The log of an earlier run that made this very output from this input with these options.

    Contents are compared and times are not, so copying or touching a file changes nothing, and a
    run that was killed between its log and its image is not taken for done. In place, an input
    that may hold smoothed pixels is refused if it is not done.
    """
    if job.source.is_pipe or not isinstance(job.log, File):
        return None
    earlier = log.read_head(job.log.path)
    with suppress(OSError, LookupError):  # A file is absent, or the log has no preview.
        if earlier and _is_done(job, options, earlier, digest):
            return earlier
    if job.in_place:
        with suppress(OSError):  # Reading the input will report this.
            _refuse_smoothed(job, options, earlier, digest)
    return None


def _is_done(job: Job, options: JobOptions, earlier: log.Head, digest: Digest) -> bool:
    contents = {"output": job.written}
    if not job.in_place:
        contents["input"] = job.source.stored
        if isinstance(job.preview, File):
            contents["preview"] = job.preview.path
    return (
        earlier["method"] == options.method.name
        and earlier.get("options") == options.logged(job.format)
        and (earlier["converged"] or not options.strict)
        and all(earlier[role]["sha256"] == digest(each) for role, each in contents.items())
    )


def _refuse_smoothed(
    job: Job, options: JobOptions, earlier: log.Head | None, digest: Digest
) -> None:
    stored, remedy = job.source.stored, "leave out --update to smooth that result again"
    if not options.smoothed.isdisjoint(map(digest, job.source.paths)):
        raise TvcliError(f"was already replaced by a run with other options or files; {remedy}")
    # A result that has since been tagged, cropped or added to has a digest that no log knows.
    if earlier and _smoothed(earlier) and earlier["input"].get("sha256") != digest(stored):
        raise TvcliError(
            f"has changed since it was replaced; {remedy}, or delete its log if it is a new picture"
        )


def smoothed_digests(jobs: Iterable[Job]) -> frozenset[str]:
    """The digest of every result that has a log beside these jobs' inputs or logs.

    A result is known by its content, since it may have been renamed, or been one slice of many.
    """
    logs = (job.log.path for job in jobs if isinstance(job.log, File))
    inputs = (each for job in jobs for path in job.source.paths for each in (path, path.resolve()))
    folders = {path.parent for path in (*logs, *inputs)}
    heads = (head for folder in folders for head in log.heads_in(folder))
    return frozenset().union(*map(_smoothed, heads))


def _smoothed(head: log.Head | None) -> frozenset[str]:
    """The digests of a log's results, less any that are only copies of its input."""
    if head and head.get("unchanged"):
        return frozenset(head["output"].get("earlier", ()))
    return log.result_digests(head)


def earlier_results(job: Job) -> list[str]:
    """The digests that a run which leaves the image as it is must carry over into its log."""
    head = log.read_head(job.log.path) if isinstance(job.log, File) else None
    return sorted(_smoothed(head) if job.in_place else log.replaceable_digests(head))


def touch_outputs(job: Job, options: JobOptions) -> None:
    """Make a skipped job's outputs as new as its inputs, or Make would run its rule for ever."""
    outputs = [other.path for other in (job.log, job.preview) if isinstance(other, File)]
    if not (job.in_place or options.keep_times):
        outputs += [image.path for image in job.images if image.path]
    with suppress(OSError):  # The result is right even where its time cannot be set.
        inputs = (*job.source.paths, *map(Path, options.also_read))
        newest = max(path.stat().st_mtime_ns for path in inputs)
        for path in outputs:
            if path.stat().st_mtime_ns < newest:
                os.utime(path)
