"""Gather an input's solves for its log and its summary, without keeping them all in memory."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import Any

from tvcli.batch.job import Job, JobOptions
from tvcli.batch.records import log, wording
from tvcli.restore.measure.reference import decibels
from tvcli.restore.result import Solve, describe_shortfall, stopping_measure
from tvcli.restore.run.pipeline import TaskResult
from tvcli.restore.run.plan import Plan

HELD_IN_MEMORY = 4 << 20
"""Beyond this many bytes, the log's rows go to a temporary file."""


class SolveRecords:
    """Counts, extremes and the encoded rows of the log, for the solves recorded so far."""

    def __init__(self, job: Job, options: JobOptions) -> None:
        self._options, self._logged = options, bool(job.log)
        scratch: Any = job.scratch
        self._rows = SpooledTemporaryFile(HELD_IN_MEMORY, dir=scratch)  # noqa: SIM115
        self.clear()

    def clear(self) -> None:
        self._rows.seek(0)
        self._rows.truncate()
        self.converged = True
        self.details: list[str] = []
        self._count = self._cycles = self._short = 0
        self._first_short: Solve | None = None
        self._worst: tuple[str, float] | None = None
        self._channels: dict[str, Solve] = {}
        self._tiles: set[str] = set()
        self._squared_error = self._scored = 0.0

    def close(self) -> None:
        self._rows.close()

    def recorded(self, results: Iterable[TaskResult], picture: int | None) -> Iterator[TaskResult]:
        """Take the solves out of each result. `picture` is its number, if the file has several."""
        for result in results:
            for solve in result.solves:
                self._add(solve, picture)
            yield replace(result, solves=[])

    def _add(self, solve: Solve, picture: int | None) -> None:
        if self._logged:
            self._rows.write(log.encode_solve(solve, picture, first=not self._count))
        if self._options.verbose:
            self.details.append(wording.solve_in_full(solve))
        self._count += 1
        self.converged &= solve.converged
        self._cycles = max(self._cycles, solve.iterations)
        self._channels[solve.plane] = solve
        if solve.fell_short:
            self._short += 1
            self._first_short = self._first_short or solve
        if solve.tile:
            self._tiles.add(str(solve.tile))
        measure = stopping_measure(solve)
        if measure and (self._worst is None or measure[1] > self._worst[1]):
            self._worst = measure
        if solve.psnr is not None and not math.isnan(solve.psnr):
            pixels = math.prod(stop - start for start, stop in solve.tile or ())
            self._squared_error += pixels * 10 ** (-max(solve.psnr, -3000) / 10)
            self._scored += pixels

    @property
    def tiled(self) -> bool:
        return bool(self._tiles)

    def rows(self) -> Iterator[bytes]:
        self._rows.seek(0)
        return iter(lambda: self._rows.read(1 << 18), b"")

    @property
    def shortfall(self) -> str | None:
        """Which solves did not converge, why, and what to do. None if all did."""
        first = self._first_short
        return None if first is None else describe_shortfall(first, self._short, self._count)

    def summary(self, plans: Sequence[Plan], seconds: float) -> str:
        """What was found and what was done, in words or in figures, and the time."""
        method, parts = self._options.method, []
        if all(plan.is_clean for plan in plans):
            parts.append(wording.UNCHANGED)
        elif method.name == "denoise" and not self._options.verbose:
            parts.append(wording.in_plain_words(plans))
            if self._tiles:
                parts.append(f"in {len(self._tiles)} tiles")
        else:
            parts += wording.figures(
                list(self._channels.values()), with_noise=method.traits.measures_noise
            )
            parts.append(f"{self._cycles} cycle{'s' * (self._cycles != 1)}")
            if self._worst:
                where = f" in each of {len(self._tiles)} tiles" if self._tiles else ""
                parts.append(f"{self._worst[0]} {self._worst[1]:.1e}{where}")
        if self._scored:
            parts.append(f"PSNR {decibels(self._scored, self._squared_error):.2f} dB")
        return ", ".join([*parts, f"{seconds:.2f} s"])
