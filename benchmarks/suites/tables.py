"""Long text tables.

`tvcli denoise` runs from file to file on a million rows of noisy steps. Its time includes starting
Python, choosing the weight, solving and writing. `numpy.loadtxt` only reads the same file.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import TVCLI, best_time, whole_process
from benchmarks.report import Table

ROWS = 1_000_000
LAYOUTS = {
    "Time and value, CSV": ("%.3f,%.4f", ","),
    "One short column": ("%.3f", None),
    "Two columns, as `numpy.savetxt` writes them": ("%.18e %.18e", None),
}


def tables() -> Iterator[Table]:
    rng = np.random.default_rng(0)
    signal = np.repeat(rng.normal(0, 20, 1000), ROWS // 1000) + rng.normal(0, 2, ROWS)
    both = np.column_stack([np.arange(ROWS) / 1000, signal])
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.txt"), Path(folder, "out.txt")
        for name, (format, delimiter) in LAYOUTS.items():
            columns = format.count("%")
            np.savetxt(source, both[:, -columns:], format)
            command = [*TVCLI, "denoise", source, "-o", output, "--column", columns, "-q", "-j", 1]
            seconds, peak = min(whole_process(*command) for _ in range(2))
            peer = best_time(partial(np.loadtxt, source, delimiter=delimiter))
            times = f"{seconds:.2f}", f"{peer:.2f}", f"{seconds / peer:.1f}"
            rows.append([name, source.stat().st_size // 10**6, *times, peak // 10**6])
    yield Table(
        "A million rows",
        "On one thread. Memory is the peak of the whole process.",
        ["Table", "File, MB", "tvcli, s", "`loadtxt`, s", "Ratio", "tvcli's memory, MB"],
        rows,
    )
