"""Quality of `inpaint`.

No constant was fitted on the images of this table.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from skimage.restoration import inpaint_biharmonic

import tvcli
from benchmarks import data, scenes
from benchmarks.report import Table
from tests.reference import psnr

MASKS = {"Half the pixels, at random": (scenes.scattered, 1), "Scratches": (scenes.scratches, 5)}
"""Each kind, and the masks for each picture. It matters a great deal what a scratch hits."""


def tables() -> Iterator[Table]:
    rows = []
    for (name, (draw, count)), sigma in product(MASKS.items(), (0, 10)):
        scores = []
        for seed, scene in enumerate(count * scenes.photographs()):
            clean = scenes.centre(scene)
            mask = draw(clean.shape, seed)
            image = data.add_noise(clean, sigma, seed) * ~mask
            ours = tvcli.inpaint(image, mask, denoise=sigma > 0, jobs=1).image
            scores.append([psnr(clean, inpaint_biharmonic(image, mask)), psnr(clean, ours)])
        peer, own = np.mean(scores, axis=0)
        rows.append([name, sigma, f"{peer:.2f}", f"{own:.2f}", f"{own - peer:+.2f}"])
    yield Table(
        "Photographs",
        "Mean PSNR in dB over whole 192×192 crops of three Set12 and three BSD68 pictures. Eight "
        "scratches, 3 to 5 pixels wide, cover about a tenth. With noise, `inpaint` is given "
        "`--denoise`; scikit-image's function does not denoise.",
        ["Missing", "Noise", "`inpaint_biharmonic`", "`inpaint`", "Difference"],
        rows,
    )
