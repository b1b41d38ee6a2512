"""Gather an input's solves for its log and its summary, without keeping them all in memory."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from tvcli.batch.records import log
from tvcli.restore.result import Solve, describe_shortfall, stopping_measure

SMOOTHING = ("weight", "lambda", "lambda_")
CHANNELS_SHOWN = 4
HELD_IN_MEMORY = 4 << 20
"""Beyond this many bytes, the log's rows go to a temporary file."""


class SolveRecords:
    """Counts, extremes and the encoded rows of the log, for the solves added so far."""

    def __init__(self, scratch: Path | None, *, logged: bool, verbose: bool) -> None:
        self.converged = True
        self.details: list[str] = []
        self._scratch, self._logged, self._verbose = scratch, logged, verbose
        self._rows: IO[bytes] = io.BytesIO()
        self._count = self._cycles = self._short = 0
        self._first_short: Solve | None = None
        self._worst: tuple[str, float] | None = None
        self._channels: dict[str, Solve] = {}
        self._tiles: set[str] = set()
        self._squared_error = self._scored = 0.0

    def close(self) -> None:
        self._rows.close()

    def add(self, solve: Solve, picture: int | None) -> None:
        """`picture` numbers the picture, if the file has several."""
        if self._logged:
            self._write(log.encode_solve(solve, picture, first=not self._count))
        if self._verbose:
            self.details.append(_describe_solve(solve))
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

    def shortfall(self) -> str | None:
        """Which solves did not converge, why, and what to do. None if all did."""
        first = self._first_short
        return None if first is None else describe_shortfall(first, self._short, self._count)

    def summary(self, seconds: float, *, with_noise: bool) -> str:
        """The noise and the weight of each channel, the worst count and error, and the time."""
        channels = list(self._channels.values())[:CHANNELS_SHOWN]
        parts = []
        if with_noise:
            parts.append("noise " + "/".join(f"{solve.sigma:.3g}" for solve in channels))
        for name in SMOOTHING:
            values = [solve.parameters.get(name) for solve in channels]
            if all(isinstance(value, float | int) for value in values):
                parts.append(f"{name.rstrip('_')} " + "/".join(f"{value:.4g}" for value in values))
                break
        parts.append(f"{self._cycles} cycle{'s' * (self._cycles != 1)}")
        if self._worst:
            where = f" in each of {len(self._tiles)} tiles" if self._tiles else ""
            parts.append(f"{self._worst[0]} {self._worst[1]:.1e}{where}")
        if self._scored:
            error = self._squared_error / self._scored
            parts.append(f"PSNR {-10 * math.log10(error) if error else math.inf:.2f} dB")
        return ", ".join([*parts, f"{seconds:.2f} s"])

    def _write(self, row: bytes) -> None:
        self._rows.write(row)
        if isinstance(self._rows, io.BytesIO) and self._rows.tell() > HELD_IN_MEMORY:
            import tempfile  # It is slow to import, and only long logs need it.

            held, self._rows = self._rows, tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115
            self._rows.write(held.getvalue())


def _describe_solve(solve: Solve) -> str:
    """The line for one solve under --verbose, with every parameter."""
    known = {"index": solve.index, "tile": solve.tile}
    place = [f"{key} {value}" for key, value in known.items() if value is not None]
    settings = ", ".join(
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in solve.parameters.items()
    )
    return (
        f"{' '.join([solve.plane, *place])}: noise {solve.sigma:.4g}, {settings}; "
        f"stop: {solve.stop}, after {solve.iterations} in {solve.seconds:.3f} s"
    )
