"""Refuse a plan in which an output would replace an input or another output."""

import os
from collections.abc import Hashable, Sequence
from contextlib import suppress
from pathlib import Path

from tvcli.batch.job import Job
from tvcli.batch.outputs.destinations import Store, Stream, Target, destination
from tvcli.errors import UsageError
from tvcli.options.run import RunOptions


def refuse_clashes(jobs: Sequence[Job], options: RunOptions, offers_in_place: bool) -> None:
    named_by_options = {Path(name): name for name in options.also_read}
    inputs = {path: job.source.name for job in jobs for path in job.source.paths} | named_by_options
    # Each output comes after the input or the option that it is written for.
    images = [(job.source.name, image) for job in jobs for image in job.images]
    others = [(job.source.name, each) for job in jobs for each in (job.log, job.preview) if each]
    if options.report:
        others.append(("--report", destination(options.report)))

    if options.in_place:
        remedy = "an option reads it, so move it away from the inputs"
        refuse_replacing([image for _, image in images], named_by_options, remedy)
    else:
        remedy = "rename it, or pass --in-place" if offers_in_place else "rename it"
        refuse_replacing([image for _, image in images], inputs, remedy)
    refuse_replacing([other for _, other in others], inputs)
    _refuse_sharing([*images, *others])
    _refuse_nesting([target for _, target in (*images, *others)], inputs)


def refuse_replacing(
    targets: Sequence[Target], inputs: dict[Path, str], remedy: str = "rename it"
) -> None:
    """Refuse a target that is one of the `inputs`, which map their paths to their names."""
    names = {_identity(path): name for path, name in inputs.items()}
    for target in targets:
        if not isinstance(target, Stream) and (name := names.get(_identity(target.path))):
            raise UsageError(f"{target.name} would replace the input {name}; {remedy}")


def _refuse_sharing(writes: Sequence[tuple[str, Target]]) -> None:
    writers: dict[str, str] = {}
    for writer, target in writes:
        if isinstance(target, Stream) and target.path is not None:
            continue  # A device such as /dev/null takes any number of outputs.
        key = os.path.normcase(target.path or "-")
        if key in writers:
            who = f"{writers[key]} and {writer}" if writers[key] != writer else "two outputs"
            raise UsageError(f"{who} would both be written to {target.name}; keep them apart")
        writers[key] = writer


def _refuse_nesting(targets: Sequence[Target], inputs: dict[Path, str]) -> None:
    """A store is read and replaced as a whole, so nothing else may be written or lost inside it."""
    real = {Path(os.path.realpath(path)): name for path, name in inputs.items()}
    outputs = {each.path: each.name for each in targets if each.path}
    written = {each.path for each in targets if isinstance(each, Store)}
    read = set(filter(os.path.isdir, real))
    names = real | outputs
    for stores, paths in ((written, names), (read, outputs)):
        for path in paths if stores else ():
            if store := next((folder for folder in path.parents if folder in stores), None):
                raise UsageError(f"{names[path]} lies inside {names[store]}; keep them apart")


def _identity(path: Path) -> Hashable:
    """What identifies a file through links of either kind, and whatever the case of its name."""
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return os.path.realpath(path)
