"""Memory for many files and many planes."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as iio
import numpy as np
import tifffile

from benchmarks.data import camera
from benchmarks.measure import TVCLI
from benchmarks.process_tree import peak_of_tree
from benchmarks.report import Table
from tests.images import as_uint8

FILES, PLANES, SIDE = 5000, 100_000, 16
FOLDER_LIMIT, STACK_LIMIT = 512, 300


def tables() -> Iterator[Table]:
    plane = as_uint8(camera(512))[200 : 200 + SIDE, 200 : 200 + SIDE]
    rows = []
    with TemporaryDirectory() as scratch:
        folder, stack = Path(scratch, "folder"), Path(scratch, "stack.tif")
        folder.mkdir()
        iio.imwrite(folder / "0.png", plane, plugin="pillow")
        for index in range(1, FILES):
            os.link(folder / "0.png", folder / f"{index}.png")
        tifffile.imwrite(stack, np.broadcast_to(plane, (PLANES, SIDE, SIDE)))
        for name, source, limit in (
            (f"A folder of {FILES:,} PNGs", folder, FOLDER_LIMIT),
            (f"A TIFF of {PLANES:,} planes", stack, STACK_LIMIT),
        ):
            options = ["--weight", 10, "--jobs", 2, "--max-memory", f"{limit}M", "-q"]
            peaks = peak_of_tree(*TVCLI, "denoise", source, "-o", f"{scratch}/out/", *options)
            rows.append([name, limit, *(peak >> 20 for peak in peaks)])
    within = sum(max(peaks) <= limit for _, limit, *peaks in rows)
    yield Table(
        "Many small pictures",
        f"`tvcli denoise --weight 10 --jobs 2` on pictures of {SIDE}², with logs. The peak of "
        "the command and its workers together is sampled, and counts a shared page once.",
        ["Input", "`--max-memory`, MiB", "All processes, MiB", "Largest process, MiB"],
        rows,
        f"{within} of {len(rows)} runs stay within their limit.",
    )
