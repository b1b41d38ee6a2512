"""The models of `denoise`, and their automatic weights.

Figures are PSNR in dB. "Best" is the weight chosen against the clean image.
"""

from collections.abc import Iterator
from typing import Any

import imageio.v3 as iio
import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar
from skimage import data

import tvcli
from benchmarks.data import add_noise, salted
from benchmarks.report import PAGES, Table
from tests.reference import psnr

PHOTOS = [data.camera()[60:252, 160:352], data.coins()[:192, :192], data.brick()[:192, :192]]
MODELS: dict[str, dict[str, Any]] = {
    "`tv`": {},
    "`--anisotropic`": {"anisotropic": True},
    "`tgv`": {"model": "tgv"},
}


def tables() -> Iterator[Table]:
    yield gaussian()
    yield impulses()
    yield volumes()
    draw()


def shading(side: int = 192) -> np.ndarray:
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    return np.where(x * x + y * y < 0.45, 225 - 150 * (x + 0.2) ** 2 - 150 * y * y, 70 + 40 * x)


def blocks() -> np.ndarray:
    return 60 + 130 * np.kron(np.random.default_rng(0).integers(0, 2, (24, 24)), np.ones((8, 8)))


def scores(clean: np.ndarray, noisy: np.ndarray, **options: Any) -> tuple[float, float, int]:
    """The PSNR with the automatic weight and with the best, and the former's iterations."""
    result = tvcli.denoise(noisy, **options)
    solve, automatic = result.solves[0], psnr(clean, result.image)

    def loss(power: float) -> float:
        weight = solve.parameters["weight"] * 2**power
        return -psnr(clean, tvcli.denoise(noisy, weight=weight, **options).image)

    search = minimize_scalar(loss, bounds=(-1, 1), options={"xatol": 0.1})
    return automatic, max(automatic, -search.fun), solve.iterations


def cell(figures: Any) -> str:
    return "{:.2f} / {:.2f} ({:.0f})".format(*figures)


def gaussian() -> Table:
    sets = {
        "Three photographs": PHOTOS,
        "Smooth shading": [shading()],
        "Upright blocks": [blocks()],
    }
    rows = [
        [title]
        + [
            cell(np.mean([scores(clean, add_noise(clean, 20), **options) for clean in images], 0))
            for options in MODELS.values()
        ]
        for title, images in sets.items()
    ]
    method = "192² images with noise 20. Each cell is automatic / best (iterations)."
    return Table("Gaussian noise", method, ["Images", *MODELS], rows)


def impulses() -> Table:
    rows = []
    for density in (0.01, 0.1, 0.3):
        pairs = [(clean, salted(clean, density)) for clean in PHOTOS]
        median = [max(psnr(c, median_filter(z, size)) for size in (3, 5, 7)) for c, z in pairs]
        l1 = np.mean([scores(*pair, model="l1") for pair in pairs], 0)
        rows.append([f"{density:.0%}", f"{np.mean(median):.2f}", cell(l1)])
    return Table(
        "Salt-and-pepper noise",
        "The mean over the three photographs.",
        ["Density", "Best median filter", "`l1`: automatic / best (iterations)"],
        rows,
    )


def volumes() -> Table:
    rows = []
    for depth in (64, 16):
        z, y, x = np.ogrid[-1 : 1 : depth * 1j, -1:1:64j, -1:1:64j]
        clean = 120 + 80 * np.tanh(6 * (0.5 - x * x - y * y - z * z))
        noisy, spacing = add_noise(clean, 25), (64 // depth, 1, 1)
        whole = scores(clean, noisy, volume=True, spacing=spacing)
        rows.append([",".join(map(str, spacing)), cell(scores(clean, noisy)), cell(whole)])
    return Table(
        "Volumes",
        "A smooth ball, 64 pixels wide, with noise 25. Each cell is automatic / best (iterations).",
        ["Spacing", "Slice by slice", "`--volume`"],
        rows,
    )


def draw() -> None:
    """The picture on the command's page: noisy, `tv`, `tgv`; then impulses, `tv`, `l1`."""
    grid = [
        [z, tvcli.denoise(z).image, tvcli.denoise(z, model=model).image]
        for z, model in [(add_noise(shading(), 20), "tgv"), (salted(PHOTOS[0], 0.1), "l1")]
    ]
    framed = [[np.pad(panel, 2, constant_values=255) for panel in row] for row in grid]
    picture = np.block(framed).clip(0, 255).round().astype(np.uint8)
    iio.imwrite(PAGES.parent / "pictures" / "denoise-models.png", picture)
