"""The automatic weight: speed.

`tvcli.denoise` on one thread, choosing its weights and then given the same ones, so that both
calls do the same solve.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from skimage import data

import tvcli
from benchmarks.data import add_noise, camera
from benchmarks.measure import best_time
from benchmarks.report import Table
from tests.images import as_uint8
from tests.noise.channels import channel, correlated


def tables() -> Iterator[Table]:
    grey, colour = as_uint8(camera()), data.astronaut()
    grainy = as_uint8(correlated(colour, 10, 0.8))
    cases = {
        "512², grey, white noise": grey,
        "512², RGB, white noise": as_uint8(add_noise(colour, 25)),
        "512², RGB, correlated noise": grainy,
        "4 megapixels, RGB, correlated noise": np.tile(grainy, (4, 4, 1)),
    }
    rows = []
    for title, image in cases.items():
        run = partial(tvcli.denoise, image, channel_axis=-1 if image.ndim == 3 else None, jobs=1)
        weights = [solve.parameters["weight"] for solve in run().solves]
        given, automatic = (1e3 * best_time(partial(run, weight=w), 2) for w in (weights, None))
        rows.append([title, *(f"{ms:.0f}" for ms in (given, automatic, automatic - given))])
    level = best_time(lambda: channel(grey, weight=1).sigma, 0.5)
    yield Table(
        "What choosing the weight adds",
        "Milliseconds, the best of several runs.",
        ["Image", "Given", "Automatic", "Added"],
        rows,
        f"A given weight still has the noise's level measured for the log: {1e3 * level:.1f} ms "
        "for the grey image.",
    )
