"""--update: decide from its log whether a job is already done."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from tvcli.batch.job import Job, JobOptions
from tvcli.batch.outputs.destinations import File, SliceFiles, Stream
from tvcli.batch.records.digests import Content, digest
from tvcli.errors import TvcliError
from tvcli.io import Slices


def finished_log(
    job: Job, options: JobOptions, digest: Callable[[Content], str] = digest
) -> dict[str, Any] | None:
    """The log of an earlier run that made this very output from this input with these options.

    Contents are compared and times are not, so copying or touching a file changes nothing, and a
    run that was killed between its log and its image is not taken for done.
    """
    if job.source.is_pipe or isinstance(job.output, Stream) or not isinstance(job.log, File):
        return None
    try:
        log = _without_solves(job.log.path)
        accepted = (
            log["method"] == options.method.name
            and log["options"] == options.logged(job.format)
            and (log["converged"] or not options.strict)
        )
        contents = {"output": output_content(job)}
        if not job.in_place:
            source = job.source
            contents["input"] = Slices(source.slices) if source.slices else source.paths[0]
            if isinstance(job.preview, File):
                contents["preview"] = job.preview.path
        unchanged = (log[role]["sha256"] == digest(each) for role, each in contents.items())
        if not ((accepted or job.in_place) and all(unchanged)):
            return None
    except (OSError, ValueError, LookupError, TypeError):
        return None
    # In place, the input is by now the output, so it cannot be done again from the start.
    if not accepted:
        raise TvcliError(
            "was already replaced by a run with other options; "
            "leave out --update to smooth that result again"
        )
    return log


def output_content(job: Job) -> Path | Slices:
    """The finished output of a job that writes to no stream, in the form that `digest` takes."""
    if isinstance(job.output, SliceFiles):
        return Slices(tuple(file.path for file in job.output.files.values()))
    assert job.output.path
    return job.output.path


def touch_outputs(job: Job, options: JobOptions) -> None:
    """Make a skipped job's outputs as new as its inputs, or Make would run its rule for ever."""
    image = output_content(job)
    outputs = [other.path for other in (job.log, job.preview) if isinstance(other, File)]
    if not job.in_place:
        outputs += image.paths if isinstance(image, Slices) else [image]
    with suppress(OSError):  # The result is right even where its time cannot be set.
        inputs = (*job.source.paths, *map(Path, options.also_read))
        newest = max(path.stat().st_mtime_ns for path in inputs)
        for path in outputs:
            if path.stat().st_mtime_ns < newest:
                os.utime(path)


def _without_solves(path: Path) -> dict[str, Any]:
    """A log up to its solves, which come last and can be larger than the memory limit."""
    with path.open("rb") as stream:
        head = b"".join(takewhile(lambda line: line != b'  "solves": [\n', stream))
    log: dict[str, Any] = json.loads(head + b'"solves": []}' if head.endswith(b",\n") else head)
    return log
