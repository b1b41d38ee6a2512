"""What `deblur` does to measurements.

Richardson-Lucy makes 50 iterations, estimates the margin too, and is told the camera's offset.
"""

from collections.abc import Iterator

import numpy as np
import tifffile
from scipy import ndimage, signal

import tvcli
from benchmarks import data, scenes
from benchmarks.report import Table
from benchmarks.rivals.richardson_lucy import after
from tvcli.restore.blur.optics import Microscope
from tvcli.restore.blur.psf import Gaussian, Measured

ITERATIONS, OFFSET = 50, 100
VOXEL = (0.3, 0.13, 0.13)
OPTICS = {"optics": "widefield", "na": 1.45, "wavelength": 461, "refractive_index": 1.512}
MICROSCOPE = Microscope(1.45, 1.512, 0.461)


def tables() -> Iterator[Table]:
    rows = [*spots(), *ball(), *nucleus(), *bars()]
    yield Table(
        "Flux and haze",
        "The spots and the ball are simulated. The nucleus is deconwolf's real 101×201×40 "
        "stack, on which the fit of the pupil's falloff was developed. Haze is "
        "the light of the end slices over the brightest slice's, and grain is the relative "
        "deviation of steps inside the nucleus. The bars are the EPFL's, at quarter size.",
        ["Measure", "Input", "Richardson-Lucy", "`deblur`"],
        [[name, *(f"{value:.2f}" for value in values)] for name, values in rows],
    )


def spots() -> Iterator[tuple[str, list[float]]]:
    psf, rng = Gaussian(2.0).kernel((99, 99)), np.random.default_rng(0)
    for peak in 30, 30000:
        points, near = scenes.stars(peak / psf.max(), 0, 3)
        counts = rng.poisson(signal.fftconvolve(points, psf, "same").clip(0) + 20).astype("f4")
        ours = tvcli.deblur(counts + OFFSET, blur=2, photons=True).image - OFFSET
        images = counts, after(ITERATIONS, counts, psf), ours
        shares = [(image - 20)[near].sum() / points.sum() for image in images]
        yield f"Spots of peak {peak:,}: flux within 3 pixels", shares


def ball() -> Iterator[tuple[str, list[float]]]:
    shape = (16, 48, 48)
    radius = np.linalg.norm((np.indices(shape).T - np.array(shape) // 2) * VOXEL, axis=-1).T
    psf = MICROSCOPE.psf(VOXEL, shape)
    light = signal.fftconvolve(3000.0 * (radius < 1.2), psf, "same").clip(0)
    counts = np.random.default_rng(0).poisson(light).astype("f4")
    ours = tvcli.deblur(counts + OFFSET, volume=True, spacing=VOXEL, **OPTICS).image - OFFSET
    images = counts, after(ITERATIONS, counts, psf), ours
    yield "Ball: share of the light inside", [x[radius < 1.5].sum() / x.sum() for x in images]
    yield "Ball: total over the input's", [x.sum() / counts.sum() for x in images]


def nucleus() -> Iterator[tuple[str, list[float]]]:
    stack = tifffile.imread(data.folder("stacks") / "dapi.tif").astype("f4")
    result = tvcli.deblur(stack, volume=True, spacing=VOXEL, **OPTICS)
    offset = result.solves[0].parameters["offset"]
    psf = MICROSCOPE.psf(VOXEL, (40, 70, 70))
    images = stack - offset, after(ITERATIONS, stack - offset, psf), result.image - offset
    sums = [(image - np.quantile(image, 0.05)).sum(axis=(1, 2)) for image in images]
    inside = ndimage.minimum_filter(stack[20], 9) > 12000
    grains = [np.diff(x[20], append=0)[inside].std() / x[20][inside].mean() for x in images]
    yield "Nucleus: haze", [(each[0] + each[-1]) / 2 / each.max() for each in sums]
    yield "Nucleus: grain over the input's", [grain / grains[0] for grain in grains]


def bars() -> Iterator[tuple[str, list[float]]]:
    paths = (data.folder("stacks") / f"bars-{name}.tif" for name in ("actual", "data", "kernel"))
    truth, stack, bead = map(tifffile.imread, paths)
    psf = Measured.of(bead, volume=True).values
    images = stack, after(ITERATIONS, stack, psf), tvcli.deblur(stack, psf=bead, volume=True).image
    yield (
        "Bars: correlation with the truth",
        [np.corrcoef(x.flat, truth.flat)[0, 1] for x in images],
    )
