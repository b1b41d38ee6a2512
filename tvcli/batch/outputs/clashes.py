"""Refuse a plan in which an output would replace an input or another output."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tvcli.batch.job import Job
from tvcli.batch.outputs.destinations import File, Store, Stream, destination
from tvcli.errors import UsageError


class _Write(NamedTuple):
    writer: str
    """The input or the option that it is written for."""
    target: File | Stream | Store
    is_image: bool = False
    in_place: bool = False


def refuse_clashes(
    jobs: Sequence[Job], also_read: Sequence[str], report: str | None, offers_in_place: bool
) -> None:
    inputs = {path: job.source.name for job in jobs for path in job.source.paths}
    inputs |= {Path(name): name for name in also_read}
    real = {os.path.realpath(path): name for path, name in inputs.items()}
    identities = {_identity(path): name for path, name in inputs.items()}
    identities.pop(None, None)
    option_files = {os.path.realpath(name) for name in also_read}
    writes = [write for job in jobs for write in _writes(job)]
    writes += [_Write("--report", destination(report))] if report else []

    writers: dict[str, str] = {}
    for writer, target, is_image, in_place in writes:
        if isinstance(target, Stream) and target.path is not None:
            continue  # A device such as /dev/null takes any number of outputs.
        if in_place and str(target.path) in option_files:
            raise UsageError(
                f"--in-place would replace {target.name}, which an option reads; "
                "move it away from the inputs"
            )
        if target.path and not in_place:
            remedy = ", or pass --in-place" if offers_in_place and is_image else ""
            if replaced := real.get(str(target.path)) or identities.get(_identity(target.path)):
                raise UsageError(
                    f"{target.name} would replace the input {replaced}; rename it{remedy}"
                )
        key = os.path.normcase(target.path or "-")
        if key in writers:
            who = f"{writers[key]} and {writer}" if writers[key] != writer else "two outputs"
            raise UsageError(f"{who} would both be written to {target.name}; keep them apart")
        writers[key] = writer
    _refuse_nesting({Path(path): name for path, name in real.items()}, writes)


def _writes(job: Job) -> Iterator[_Write]:
    yield from (_Write(job.source.name, image, True, job.in_place) for image in job.images)
    yield from (_Write(job.source.name, other) for other in (job.log, job.preview) if other)


def _refuse_nesting(inputs: dict[Path, str], writes: Sequence[_Write]) -> None:
    """A store is read and replaced as a whole, so nothing else may be written or lost inside it."""
    outputs = {each.target.path: each.target.name for each in writes if each.target.path}
    written = {each.target.path for each in writes if isinstance(each.target, Store)}
    read = set(filter(os.path.isdir, inputs))
    names = inputs | outputs
    for stores, paths in ((written, names), (read, outputs)):
        for path in paths if stores else ():
            if store := next((folder for folder in path.parents if folder in stores), None):
                raise UsageError(f"{names[path]} lies inside {names[store]}; keep them apart")


def _identity(path: Path) -> tuple[int, int] | None:
    """What identifies an existing file, through hard links and whatever the case of its name."""
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None
