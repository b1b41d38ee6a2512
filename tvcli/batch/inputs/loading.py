"""Read inputs within the memory limit, for a command or an option that only looks at them."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from tvcli import io
from tvcli.batch.inputs.sources import Source
from tvcli.batch.memory.limit import Budget
from tvcli.errors import TvcliError
from tvcli.options.run import RunOptions
from tvcli.parallel.team import Team

Value = TypeVar("Value")

INPUTS_FOR_EACH_THREAD = 8
"""The inputs that each thread takes before their results are passed on."""
SAMPLE_BYTES = 64 << 20
"""An allowance for measuring one input."""
SHARE_IN_MEMORY = 4
"""A file stays on disk, if its format allows, once it takes one part in this many of the memory."""


def read_options(options: RunOptions, **others: Any) -> io.ReadOptions:
    given = options.given("axes", "column", "select", "max_pixels")
    return io.ReadOptions(**given, **others)


def load(
    source: Source, options: RunOptions, bytes_per_sample: int = 0, most_held: int = sys.maxsize
) -> io.Document:
    """Read an input. One that is too large is refused from its headers.

    `bytes_per_sample` is what the caller will allocate for each sample. Pixels of more than
    `most_held` bytes stay on disk, if their format allows.
    """
    budget = Budget.of(options)
    reading = read_options(options, only_looks=True)
    with source.open() as content:
        header = io.inspect(content, reading)
        samples = sum(math.prod(each.shape) for each in header.pictures)
        needed = header.least_memory + bytes_per_sample * samples
        if needed > budget.each:
            raise budget.refusal(needed)
        held = min(most_held, budget.each // SHARE_IN_MEMORY)
        return io.read(content, replace(reading, max_memory=max(held, header.least_memory)))


def side_by_side(
    function: Callable[[Source], Value], sources: Sequence[Source], options: RunOptions, team: Team
) -> Iterator[Value]:
    """`function` of each input, in order. As many run at once as fit in memory when loaded."""
    budget = Budget.of(options, team.size)
    reading, step = read_options(options, only_looks=True), INPUTS_FOR_EACH_THREAD * team.size
    for start in range(0, len(sources), step):
        group, at_once = sources[start : start + step], 1
        if len(group) > 1 and team.size > 1 and not any(each.is_pipe for each in group):
            with suppress(TvcliError):  # Loading it will report the cause.
                largest = max(io.inspect(each.stored, reading).memory for each in group)
                at_once = budget.fitting(largest + SAMPLE_BYTES).files
        yield from team.map(function, group, at_once)
