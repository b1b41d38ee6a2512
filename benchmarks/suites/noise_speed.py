"""The automatic weight: speed.

The whole `tvcli denoise` command, choosing its weights and then given the same ones, so that both
runs do the same solve.
"""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from skimage import data

from benchmarks.data import add_noise, camera
from benchmarks.measure import TVCLI, best_time, whole_process
from benchmarks.report import Table
from tests.images import as_uint8
from tests.noise.channels import channel, correlated


def tables() -> Iterator[Table]:
    grey, colour = as_uint8(camera()), data.astronaut()
    grainy = as_uint8(correlated(colour, 10, 0.8))
    enlarged = partial(
        np.pad, pad_width=[(0, 3000 - 512), (0, 4000 - 512), (0, 0)], mode="symmetric"
    )
    large = as_uint8(add_noise(enlarged(colour), 25))
    cases = [
        ("512², grey, white noise", "grey.png", grey, 9),
        ("512², RGB, white noise", "white.png", as_uint8(add_noise(colour, 25)), 9),
        ("512², RGB, correlated noise", "grainy.png", grainy, 9),
        ("12 megapixels, RGB, white noise, TIFF", "white.tif", large, 3),
        ("12 megapixels, RGB, correlated noise, TIFF", "grainy.tif", enlarged(grainy), 3),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for title, name, image, runs in cases:
            iio.imwrite(path := Path(folder, name), image)
            given, automatic = _seconds(path, runs)
            added = f"{automatic / given - 1:.0%}"
            rows.append([title, f"{given:.3f}", f"{automatic:.3f}", added, "30%"])
    level = best_time(lambda: channel(grey, weight=1).sigma, 0.3)
    yield Table(
        "What choosing the weight adds",
        "Seconds, the best of several runs taken in turn.",
        ["Image", "Given", "Automatic", "Added", "Target"],
        rows,
        f"A given weight still has the noise's level measured for the log: {1e3 * level:.1f} ms "
        "for the grey image.",
    )


def _seconds(path: Path, runs: int) -> np.ndarray:
    output = path.with_stem("clean")
    command = [*TVCLI, "denoise", path, "-o", output, "-q"]
    whole_process(*command)
    solves = json.loads(Path(f"{output}.json").read_text())["solves"]
    given = ["--weight", ",".join(str(solve["parameters"]["weight"]) for solve in solves)]
    times = [[whole_process(*command, *extra)[0] for extra in (given, [])] for _ in range(runs)]
    return np.min(times, axis=0)
