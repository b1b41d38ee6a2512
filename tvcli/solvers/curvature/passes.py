"""Run a series of passes over a plane while its rows are in the cache, on any threads.

A pass may read one row beyond those that it writes, so each can follow one row behind the last.
Threads take bands that give up a row at each cut with every pass, and the triangles left at the
cuts are filled in afterwards. Every pixel sees the same arithmetic as in passes over the whole.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats

Pass: TypeAlias = Callable[[Floats, int, int], None]
"""Takes scratch rows, and the start and the stop of the rows to work on."""

STRIP_PIXELS = 1 << 17
"""A strip of every plane of a level fits the cache, and is long enough to hide Python's cost."""


def run_passes(
    passes: Sequence[Pass], shape: tuple[int, ...], scratch: Callable[[], Floats], team: Team
) -> None:
    rows, columns = shape
    bands = team.bands(rows, columns)
    height = max(1, STRIP_PIXELS // columns)

    def in_band(band: tuple[int, int], passes: Sequence[Pass]) -> None:
        (first, last), lines = band, scratch()
        for top in range(first, last + len(passes), height):
            team.check()
            for lag, run in enumerate(passes):
                start = max(top - lag, first and first + lag)
                stop = min(top + height - lag, last - lag if last < rows else rows)
                if start < stop:
                    run(lines, start, stop)

    def at_cut(cut: int, passes: Sequence[Pass]) -> None:
        lines = scratch()
        for lag, run in enumerate(passes):
            run(lines, cut - lag, cut + lag)

    # The triangles of two cuts must not meet.
    depth = len(passes) if len(bands) == 1 else max(1, rows // len(bands) // 2 - 1)
    for done in range(0, len(passes), depth):
        some = passes[done : done + depth]
        team.map(partial(in_band, passes=some), bands)
        team.map(partial(at_cut, passes=some), [first for first, _ in bands[1:]])
