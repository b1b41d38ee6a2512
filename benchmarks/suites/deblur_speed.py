"""Speed of `deblur` and `inpaint`.

Each is the whole call with its defaults, on one thread like the peers.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import tifffile
from skimage import restoration
from skimage.data import camera

import tvcli
from benchmarks import data, scenes
from benchmarks.measure import best_time
from benchmarks.report import Table
from tvcli.restore.blur.optics import Microscope


def tables() -> Iterator[Table]:
    yield inpainting()
    yield volumes()
    yield photographs()


def photographs() -> Table:
    times = {}
    for name, (psf, sigma) in scenes.blurs().items():
        images = [
            data.add_noise(scenes.blurred_crop(x, psf)[1], sigma) for x in scenes.photographs()
        ]
        methods = (
            partial(restoration.richardson_lucy, psf=psf, num_iter=50, clip=False),
            partial(tvcli.roe, psf=psf, jobs=1),
            partial(tvcli.deblur, psf=psf, jobs=1),
        )
        calls = [
            lambda method=method, images=images: list(map(method, images)) for method in methods
        ]
        times[name] = [best_time(call, 0) / len(images) for call in calls]
    times["Mean"] = np.mean(list(times.values()), axis=0)
    return Table(
        "Deblurring photographs",
        "Seconds for a 192×192 crop. scikit-image's Richardson-Lucy makes 50 iterations.",
        ["Blur, noise", "`richardson_lucy`", "`roe`", "`deblur`", "`deblur` over `roe`"],
        [_row(name, *seconds) for name, seconds in times.items()],
    )


def volumes() -> Table:
    stacks = {
        name: (scenes.volume(confocal, True, 300)[1], scenes.microscope(confocal), scenes.VOXEL)
        for name, confocal in [("Widefield, 80×80×32", False), ("Confocal, 80×80×32", True)]
    }
    nucleus = tifffile.imread(data.folder("stacks") / "dapi.tif").astype(np.float32)
    voxel = 0.3, 0.13, 0.13
    whole = Microscope(1.45, 1.512, 0.461, falloff=1.5).psf(voxel, nucleus.shape)
    stacks["A real nucleus with its whole PSF, 101×201×40"] = nucleus, whole, voxel
    rows = []
    for name, (counts, psf, spacing) in stacks.items():
        options = {"volume": True, "photons": True, "spacing": spacing, "jobs": 1}
        peer = partial(restoration.richardson_lucy, counts, psf, 50, clip=False)
        own = partial(tvcli.deblur, counts, psf=psf, **options)
        rows.append(_row(name, best_time(peer, 0), best_time(own, 0)))
    return Table(
        "Deconvolving volumes",
        "Seconds with `--photons`, against 50 iterations of scikit-image's Richardson-Lucy.",
        ["Stack", "`richardson_lucy`", "`deblur`", "Ratio"],
        rows,
    )


def inpainting() -> Table:
    image = camera().astype(np.float32)
    y, x = np.ogrid[:512, :512]
    masks = {
        "At random": scenes.scattered(image.shape, 0),
        "Scratches": scenes.scratches(image.shape, 0, 20),
        "Fewer scratches": scenes.scratches(image.shape, 0),
        "One hole": np.hypot(y - 256, x - 256) < 80,
        "Dead pixels": np.random.default_rng(0).random(image.shape) < 0.01,
    }
    rows = [
        _row(
            f"{name}, {mask.mean():.0%}",
            best_time(partial(restoration.inpaint_biharmonic, image, mask)),
            best_time(partial(tvcli.inpaint, image, mask, jobs=1)),
        )
        for name, mask in masks.items()
    ]
    return Table(
        "Inpainting",
        "Seconds for the 512×512 `camera` photograph.",
        ["Missing", "`inpaint_biharmonic`", "`inpaint`", "Ratio"],
        rows,
    )


def _row(name: str, *seconds: float) -> list[str]:
    """The times, and the last over the one before."""
    return [name, *(f"{each:.3g}" for each in seconds), f"{seconds[-1] / seconds[-2]:.2f}"]
