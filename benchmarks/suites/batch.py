"""Folders and stacks."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as iio
import numpy as np
import tifffile
from skimage import data

import tvcli
from benchmarks import yardstick
from benchmarks.data import add_noise
from benchmarks.measure import TVCLI, whole_process
from benchmarks.report import Table
from tests.images import as_uint8

FILES, PLANES, PEER_FILES, WEIGHT, ROUNDS = 150, 3000, 5, 20, 2

PEER = """
import sys
from pathlib import Path
import numpy as np
from skimage import io, restoration
paths, weight, count = sorted(Path(sys.argv[1]).iterdir()), float(sys.argv[2]), int(sys.argv[3])
for path in paths[:int(sys.argv[4])]:
    z = io.imread(path).astype(np.float32)
    u = restoration.denoise_tv_chambolle(z, weight=weight, eps=0, max_num_iter=count)
    io.imsave(path.parent.parent / "peer.png", np.rint(u).astype(np.uint8))
"""


def equal_accuracy(pixels: np.ndarray) -> tuple[float, int]:
    """Our distance from the minimiser at the default tolerance, and the peer's count for it."""
    z = pixels.astype(np.float32)
    exact = tvcli.denoise(z.astype(float), weight=WEIGHT, tol=1e-7).image
    ours = yardstick.distance(tvcli.denoise(z, weight=WEIGHT).image, exact)
    return ours, yardstick.fewest_iterations(yardstick.chambolle(z, WEIGHT), exact, accuracy=ours)


def write_folder(folder: Path, count: int, pixels: np.ndarray) -> Path:
    folder.mkdir()
    iio.imwrite(folder / "0.png", pixels, plugin="pillow", compress_level=1)
    for index in range(1, count):
        os.link(folder / "0.png", folder / f"{index}.png")
    return folder


def seconds(inputs: Path, jobs: int, *options: object) -> float:
    with TemporaryDirectory() as out:
        command = [*TVCLI, "denoise", inputs, "--jobs", jobs, "-q", "-o", out, *options]
        return whole_process(*command)[0]


def scaling_row(name: str, inputs: Path) -> list[str]:
    def two_at_once() -> float:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(seconds, (inputs, inputs), (1, 1)))

    one, two = np.min([(seconds(inputs, 1), seconds(inputs, 2)) for _ in range(ROUNDS)], axis=0)
    return [
        name,
        f"{one:.2f}",
        f"{two:.2f}",
        f"{one / two:.2f}×",
        f"{2 * one / two_at_once():.2f}×",
    ]


def tables() -> Iterator[Table]:
    pixels = as_uint8(add_noise(data.camera(), 25, 0))
    middle = pixels[128:384, 128:384]
    with TemporaryDirectory() as scratch:
        small = write_folder(Path(scratch, "small"), FILES, middle)
        large = write_folder(Path(scratch, "large"), 8, np.tile(pixels, (4, 4)))
        stack = Path(scratch, "stack.tif")
        tifffile.imwrite(stack, np.broadcast_to(pixels[200:264, 200:264], (PLANES, 64, 64)))
        rows = [
            scaling_row(f"{FILES} PNGs of 256²", small),
            scaling_row("8 PNGs of 2048²", large),
            scaling_row(f"A TIFF of {PLANES:,} planes of 64²", stack),
        ]
        ours = seconds(small, 1, "--weight", WEIGHT)
        distance, count = equal_accuracy(middle)
        start, some = (
            whole_process(sys.executable, "-c", PEER, small, WEIGHT, count, files)[0]
            for files in (1, PEER_FILES + 1)
        )
    peer = start + (some - start) / PEER_FILES * (FILES - 1)
    yield Table(
        "Two cores",
        "The whole of `tvcli denoise` with its defaults and its logs, on `camera` with noise 25. "
        f"Best of {ROUNDS}. The last column is the throughput of two separate commands of one job "
        "each, which shows what the machine allows.",
        ["Input", "One job, s", "Two jobs, s", "Gain", "Gain of two commands"],
        rows,
    )
    yield Table(
        "Against a scikit-image loop",
        f"{FILES} PNGs of 256² at weight {WEIGHT}, from file to file on one thread. tvcli ends "
        f"{distance:.2f} grey levels RMS from the minimiser, which takes scikit-image {count} "
        f"iterations in float32. Its loop is timed on {PEER_FILES + 1} files and scaled.",
        ["tvcli, s", "scikit-image, s", "Ratio"],
        [[f"{ours:.2f}", f"{peer:.1f}", f"{peer / ours:.0f}×"]],
    )
