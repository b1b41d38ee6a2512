"""Read inputs within the memory limit, for a command or an option that only looks at them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from tvcli import io
from tvcli.batch.inputs.sources import Source
from tvcli.batch.memory.limit import Budget, default_limit
from tvcli.errors import TvcliError
from tvcli.parallel.team import Team

Value = TypeVar("Value")

INPUTS_FOR_EACH_THREAD = 8
"""The inputs that each thread takes before their results are passed on."""
SAMPLE_BYTES = 64 << 20
"""An allowance for measuring one input."""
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
    budget, options = Budget(limit or default_limit()), replace(options, only_looks=True)
    with (source if isinstance(source, Source) else Source.named(source)).open() as content:
        header = io.inspect(content, options)
        samples = sum(each.nbytes // each.dtype.itemsize for each in header.pictures)
        needed = header.least_memory + bytes_per_sample * samples
        if needed > budget.each:
            raise budget.refusal(needed)
        held = min(options.max_memory or budget.each, budget.each // SHARE_IN_MEMORY)
        return io.read(content, replace(options, max_memory=max(held, header.least_memory)))


def side_by_side(
    function: Callable[[io.Document], Value],
    sources: Sequence[Source],
    options: io.ReadOptions,
    limit: int | None,
    team: Team,
) -> Iterator[Future[Value]]:
    """`function` of each input or its failure, in order. As many are loaded at once as fit."""
    budget = Budget(limit or default_limit(), team.size)

    def run(source: Source) -> Future[Value]:
        outcome: Future[Value] = Future()
        try:
            outcome.set_result(function(load(source, options, limit)))
        except Exception as failure:
            outcome.set_exception(failure)
        return outcome

    for start in range(0, len(sources), INPUTS_FOR_EACH_THREAD * team.size):
        group, at_once = sources[start : start + INPUTS_FOR_EACH_THREAD * team.size], 1
        if len(group) > 1 and team.size > 1 and not any(each.is_pipe for each in group):
            with suppress(TvcliError):  # Loading it will report the cause.
                largest = max(io.inspect(each.stored, options).memory for each in group)
                at_once = budget.fitting(largest + SAMPLE_BYTES).files
        yield from team.map(run, group, at_once)
