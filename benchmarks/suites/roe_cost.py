"""Steps and memory of `roe`."""

from collections.abc import Iterator
from functools import partial

from scipy import ndimage

import tvcli
from benchmarks.data import add_noise, camera
from benchmarks.measure import peak_bytes
from benchmarks.report import Table


def tables() -> Iterator[Table]:
    rows = []
    for size in (256, 512, 1024):
        # The smallest is the whole picture at half size, so that every size has the same content.
        clean = camera(sigma=0)[::2, ::2] if size == 256 else camera(size, sigma=0)
        row = [f"{size}²"]
        for blur, sigma in ((0, 25), (1.5, 2)):
            f = add_noise(ndimage.gaussian_filter(clean, blur), sigma)
            (solve,) = tvcli.roe(f, blur=blur, jobs=1).solves
            given = {"lambda_": solve.parameters["lambda"], "beta": solve.parameters["beta"]}
            peak = peak_bytes(partial(tvcli.roe, f, blur=blur, tol=0.5, jobs=1, **given))
            row += [solve.iterations, f"{peak / f.size:.0f}"]
        rows.append(row)
    yield Table(
        "Size",
        "`camera` in float32, halved or mirrored out. Denoising has noise 25. Deblurring has a "
        "Gaussian blur of 1.5 pixels and noise 2. Memory is the peak, with the result.",
        ["Size", "Steps to denoise", "Bytes a pixel", "Steps to deblur", "Bytes a pixel"],
        rows,
    )
