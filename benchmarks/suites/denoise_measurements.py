"""What `denoise` does to measurements.

Each figure is the result's over the truth's, so 1 is right.
"""

from collections.abc import Iterator

import numpy as np
from skimage.data import camera

import tvcli
from benchmarks import scenes
from benchmarks.report import Table

WIDTH = 1.3


def tables() -> Iterator[Table]:
    rows = [*stars(), *puncta(), *frames()]
    yield Table(
        "Flux and means",
        f"Each spot is a Gaussian of width {WIDTH}. Flux is the sum within three widths of 64 of "
        "them, above the mean of the empty sky. Puncta lie on 3 photons, and get `--photons`. The "
        "frames bleach a hundredfold, and get `--volume`.",
        ["Measure", "`denoise`", "`--best`"],
        [[name, *(f"{value:.3f}" for value in values)] for name, values in rows],
    )


def stars() -> Iterator[tuple[str, list[float]]]:
    for peak in 3, 5, 10, 30:
        light, near = scenes.stars(peak, WIDTH, 3 * WIDTH)
        image = np.random.default_rng(peak).normal(light + 50).astype("f4")
        yield f"Flux of stars of peak {peak}σ", _fluxes(image, light, near)


def puncta() -> Iterator[tuple[str, list[float]]]:
    for peak in 5, 30, 300:
        light, near = scenes.stars(peak, WIDTH, 3 * WIDTH)
        counts = np.random.default_rng(peak).poisson(light + 3).astype("f4")
        yield f"Flux of puncta of peak {peak} photons", _fluxes(counts, light, near, photons=True)


def frames() -> Iterator[tuple[str, list[float]]]:
    light = np.multiply.outer(np.geomspace(8, 0.08, 12), camera()[::4, ::4])
    counts = np.random.default_rng(0).poisson(light).astype("f4")
    results = (tvcli.denoise(counts, volume=True, best=best).image for best in (False, True))
    yield "Mean of the last frame", [result[-1].mean() / light[-1].mean() for result in results]


def _fluxes(image: np.ndarray, light: np.ndarray, near: np.ndarray, **options: bool) -> list[float]:
    sky = light < 1e-9 * light.max()
    results = (tvcli.denoise(image, best=best, **options).image for best in (False, True))
    return [(result[near] - result[sky].mean()).sum() / light[near].sum() for result in results]
