"""An image larger than memory."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile

from benchmarks.data import camera
from benchmarks.measure import TVCLI, whole_process
from benchmarks.report import Table
from tests.images import as_uint8

SIDE, UNTILED_SIDE, LIMIT = 20_000, 10_000, "1G"


def measure(folder: Path, side: int, rounds: int, *options: str) -> tuple[float, list[object]]:
    """The nanoseconds for each pixel, and a row of the table."""
    block = as_uint8(camera(1024))
    repeats = -(-side // len(block))
    tifffile.imwrite(folder / "in.tif", np.tile(block, (repeats, repeats))[:side, :side])
    command = [*TVCLI, "denoise", folder / "in.tif", "-o", folder / "out.tif", "-q", "--strict"]
    seconds, peak = min(whole_process(*command, *options) for _ in range(rounds))
    tiles = len(json.loads((folder / "out.tif.json").read_text())["solves"])
    each = 1e9 * seconds / side**2
    return each, [side**2 // 10**6, tiles, f"{seconds:.1f}", f"{each:.1f}", peak >> 20]


def tables() -> Iterator[Table]:
    with TemporaryDirectory() as scratch:
        # A virtual machine is slow to give memory for the first time. One round of the untiled
        # run, which takes far more, would favour the tiles.
        whole, whole_row = measure(Path(scratch), UNTILED_SIDE, 2)
        tiled, tiled_row = measure(Path(scratch), SIDE, 1, "--max-memory", LIMIT)
    yield Table(
        "Tiles",
        "The whole of `tvcli denoise`, with the automatic weight, from and to an 8-bit TIFF of "
        "`camera` with noise 25, repeated to size. The first row is the best of two runs.",
        ["`--max-memory`", "Megapixels", "Tiles", "Seconds", "ns a pixel", "Peak resident MiB"],
        [["default", *whole_row], [LIMIT, *tiled_row]],
        f"A pixel takes {tiled / whole:.2f}× as long in tiles.",
    )
