"""Quality of `roe`.

`roe` is given nothing but the blur. Every peer is tuned for each image against the clean one.
Its constants for denoising were fitted on other photographs, and those for deblurring on `set12`,
`kodak8` and scikit-image.
"""

import hashlib
from collections.abc import Iterator
from itertools import cycle

import imageio.v3 as iio
import numpy as np
import skimage
from scipy import ndimage
from skimage.data import camera

import tvcli
from benchmarks import data, tuned
from benchmarks.report import PAGES, Table
from benchmarks.rivals.deconvolution import best_richardson_lucy, best_wiener
from benchmarks.yardstick import cached
from tests.images import as_uint8
from tests.reference import psnr
from tvcli.restore.blur.psf import Gaussian

SETS = ("set12", "bsd12")
SIDE = 256
SHAKE = "Camera shake"


def tables() -> Iterator[Table]:
    yield denoising()
    yield deblurring()
    yield staircasing()
    draw_picture()


def draw_picture() -> None:
    """For the manual: a Gaussian blur and a drawn camera shake, each before and after."""
    t = np.linspace(0, 1, 500)
    path = 8 + 6 * np.sin(5 * t) * t, 1 + 14 * t**1.5
    shake = ndimage.gaussian_filter(np.histogram2d(*path, 17, [(0, 17)] * 2)[0], 0.5)
    panels = []
    for psf in (Gaussian(1.5).kernel((SIDE, SIDE)), shake / shake.sum()):
        blurred = ndimage.convolve(camera().astype(float), psf, mode="reflect")
        f = as_uint8(data.add_noise(blurred, 2))
        panels += [image[90:310, 160:360] for image in (f, tvcli.roe(f, psf=psf).image)]
    picture = np.hstack([np.pad(panel, 3, constant_values=255) for panel in panels])
    iio.imwrite(PAGES.parent / "pictures" / "roe-deblurring.png", picture)


def denoising() -> Table:
    rows = []
    for name in SETS:
        tv = np.mean(list(tuned.best_psnr(name, 25).values()))
        scores = [
            [psnr(clean, tvcli.roe(data.add_noise(clean, 25), order=k).image) for k in (1, 2, 3)]
            for clean in data.images(name).values()
        ]
        orders = np.mean(scores, axis=0)
        rows.append([name, *(f"{x:.2f}" for x in (tv, *orders)), f"{orders[2] - tv:+.2f}"])
    return Table(
        "Denoising",
        "Mean PSNR in dB on whole images, with Gaussian noise of σ = 25.",
        ["Set", "Best TV", "Order 1", "Order 2", "Order 3 (default)", "Default − TV"],
        rows,
    )


def deblurring() -> Table:
    shakes = [np.load(path) for path in sorted(data.folder("kernels").glob("*.npy"))]
    blurs = {"Gaussian, 1.5 pixels": [Gaussian(1.5).kernel((SIDE, SIDE))], SHAKE: shakes}
    rows = []
    for name in SETS:
        for blur, psfs in blurs.items():
            scores = [
                _deblurred(_centre(image) if blur == SHAKE else image, psf)
                for image, psf in zip(data.images(name).values(), cycle(psfs))
            ]
            means = np.mean(scores, axis=0)
            lead = means[3] - max(means[1:3])
            rows.append([name, blur, *(f"{x:.2f}" for x in means), f"{lead:+.2f}"])
    return Table(
        "Deblurring",
        "Mean PSNR in dB after a blur with reflecting boundaries and noise of σ = 2. The Gaussian "
        f"blurs whole images. Their central {SIDE}×{SIDE} pixels take turns with four measured "
        "camera shakes (Levin et al., 2009). The peers are scikit-image's. They get the image "
        "mirrored outwards, which spares them most of the ringing at their own boundaries.",
        ["Set", "Blur", "Input", "Wiener", "Richardson-Lucy", "`roe`", "Lead"],
        rows,
    )


def staircasing() -> Table:
    slope = 1
    clean = np.tile(slope * np.arange(float(SIDE)), (SIDE, 1))
    noisy = data.add_noise(clean, 25)
    tv, roe = (
        np.mean(np.abs(np.diff(u)) < slope / 10)
        for u in (tuned.best_tv(clean, noisy), tvcli.roe(noisy).image)
    )
    return Table(
        "Staircasing",
        "The share of a noisy ramp's differences that end below a tenth of its slope.",
        ["Best TV", "`roe`", "Ratio"],
        [[f"{tv:.1%}", f"{roe:.1%}", f"{roe / tv:.2f}"]],
    )


def _centre(image: np.ndarray) -> np.ndarray:
    top, left = (np.array(image.shape) - SIDE) // 2
    return image[top : top + SIDE, left : left + SIDE]


def _deblurred(image: np.ndarray, psf: np.ndarray) -> list[float]:
    """The PSNR of the input, of the two peers and of `roe`."""
    clean = image.astype(float)
    f = data.add_noise(ndimage.convolve(clean, psf, mode="reflect"), 2)
    peers = cached(
        f"deconvolved-{skimage.__version__}-{hashlib.sha256(f.tobytes()).hexdigest()[:16]}",
        lambda: [psnr(clean, best(clean, f, psf)) for best in (best_wiener, best_richardson_lucy)],
    )
    return [psnr(clean, f), *peers, psnr(clean, tvcli.roe(f, psf=psf).image)]
