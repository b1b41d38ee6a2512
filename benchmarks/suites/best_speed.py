"""`denoise --best`: speed and memory.

The whole of `tvcli.denoise(image, best=True)`, with the measurement of the noise and the TV solve,
on the grey `camera` photograph with noise of σ = 25.
"""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from skimage import data

import tvcli
from benchmarks.data import MissingDataError, add_noise, camera
from benchmarks.measure import best_time, peak_bytes
from benchmarks.patch_peers import PEERS, TITLES, bm3d_cpu
from benchmarks.report import Table
from tests.images import as_uint8
from tests.reference import psnr

STEPS = (2, 2), (4, 4), (6, 5), (8, 8)
SIGMAS = 27, 30, 33, 36, 40


def best(image: np.ndarray, jobs: int = 1) -> None:
    tvcli.denoise(image, best=True, jobs=jobs)


def beside_bm3d_cpu() -> Table:
    columns = []
    for clean in data.camera(), data.astronaut():
        image, axis = add_noise(clean, 25), -1 if clean.ndim == 3 else None
        call = partial(tvcli.denoise, image, best=True, channel_axis=axis, jobs=1)
        runs = [(call().image, best_time(call, 2))]
        _, sigma = max((psnr(clean, bm3d_cpu(image, each, (6, 5))[0]), each) for each in SIGMAS)
        runs += [bm3d_cpu(image, sigma, steps) for steps in STEPS]
        columns += [
            [f"{psnr(clean, result):.2f}" for result, _ in runs],
            [f"{seconds / runs[0][1]:.2f}" for _, seconds in runs],
        ]
    names = ["`--best`", *(f"BM3DCPU, steps {basic} and {final}" for basic, final in STEPS)]
    return Table(
        "Beside the fastest BM3D",
        "`vapoursynth-bm3dcpu` is written for AVX2. Wider steps between its blocks are quicker and "
        "worse. Its sigma is tuned against the clean picture, and only its two stages are timed. "
        "`camera` and `astronaut`, 512², on one thread.",
        ["Method", "Grey, dB", "Times `--best`", "Colour, dB", "Times `--best`"],
        list(zip(names, *columns, strict=True)),
    )


def tables() -> Iterator[Table]:
    try:
        yield beside_bm3d_cpu()
    except MissingDataError as missing:
        print(f"BM3DCPU skipped: {missing}", file=sys.stderr)

    image = camera()
    ours = best_time(partial(best, image), 2)
    peers = [best_time(partial(peer, image, 25)) for peer in PEERS.values()]
    yield Table(
        "Beside other patch methods",
        "512² pixels, on one thread. The peers are told the noise.",
        ["Method", "Seconds", "Times `--best`"],
        [
            [title, f"{seconds:.2f}", f"{seconds / ours:.1f}"]
            for title, seconds in zip(["`--best`", *TITLES], [ours, *peers], strict=True)
        ],
    )

    rows = []
    for shape in (512, 512), (2000, 2000), (4000, 6000):
        image = as_uint8(camera(*shape))
        one, two = (best_time(partial(best, image, jobs)) for jobs in (1, 2))
        each = 1e9 * one / image.size
        rows.append([f"{image.size / 1e6:.2g}", f"{one:.2f}", f"{each:.0f}", f"{one / two:.2f}"])
    yield Table(
        "Size and threads",
        "The picture is mirrored out to each size, and has 8 bits. A gain above 2 shows how much "
        "the machine's speed varies.",
        ["Megapixels", "Seconds on one thread", "ns a pixel", "Gain from two threads"],
        rows,
    )

    grey = as_uint8(camera(3000))
    colour = np.dstack([grey, grey[::-1], grey.T])[:2000, :2000]
    types = "uint8", "float32", "float64"

    def bytes_per_sample(pixels: np.ndarray) -> str:
        axis = -1 if pixels.ndim == 3 else None
        work = partial(tvcli.denoise, pixels, best=True, channel_axis=axis, jobs=1)
        return f"{peak_bytes(work) / pixels.size:.0f}"

    yield Table(
        "Memory",
        "The peak in bytes a sample, with the result and without the input, on one thread, "
        "for 3000² grey and 2000² colour pixels.",
        ["Picture", *types],
        [
            [title, *(bytes_per_sample(pixels.astype(dtype)) for dtype in types)]
            for title, pixels in {"grey": grey, "colour": colour}.items()
        ],
    )
