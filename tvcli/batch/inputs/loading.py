"""Read one input within the memory limit, for a command or an option that only looks at it."""

import os
from dataclasses import replace

from tvcli import io
from tvcli.batch.inputs.sources import Source
from tvcli.batch.memory.limit import Budget, default_limit

SHARE_IN_MEMORY = 4
"""A file stays on disk, if its format allows, once it takes one part in this many of the memory."""


def load(
    source: Source | str | os.PathLike[str],
    options: io.ReadOptions,
    limit: int | None = None,
    bytes_per_sample: int = 0,
) -> io.Document:
    """Read a file, a store, a set of slices, or standard input for `-`.

    `limit` is the value of --max-memory, and `bytes_per_sample` is what the caller will allocate
    for each sample. An input that is too large is refused from its headers.
    """
    budget = Budget(limit or default_limit())
    with (source if isinstance(source, Source) else Source.named(source)).open() as content:
        header = io.inspect(content, options)
        samples = sum(each.nbytes // each.dtype.itemsize for each in header.pictures)
        needed = header.least_memory + bytes_per_sample * samples
        if needed > budget.each:
            raise budget.refusal(needed)
        held = min(options.max_memory or budget.each, budget.each // SHARE_IN_MEMORY)
        return io.read(content, replace(options, max_memory=max(held, header.least_memory)))
