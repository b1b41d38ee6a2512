"""`denoise --best` and `--photons`: quality.

Mean PSNR in dB. tvcli is told nothing about the noise.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import metadata

import numpy as np
from scipy import ndimage
from skimage import data

import tvcli
from benchmarks.data import add_noise, images
from benchmarks.patch_peers import PEERS, TITLES
from benchmarks.report import Table
from benchmarks.yardstick import cached
from tests.reference import psnr

Pair = tuple[np.ndarray, np.ndarray]
"""A clean image and a noisy one."""

SETS = {"set12": 25, "bsd12": 10, "kodak8": 25, "cc15": None, "polyu16": None, "fmd": None}
"""The sigma of the white noise that is added, or None where the noise is real."""
CROP, CROPS = 192, 4


def tables() -> Iterator[Table]:
    yield Table(
        "Whole images",
        "White noise is unclipped. `cc15` and `polyu16` are from cameras, and `fmd` from "
        "fluorescence microscopes. The least gain is that of the image that gains least.",
        ["Data", "Noisy", "`denoise`", "`--best`", "Least gain"],
        [[_title(name), *_against_plain(_pairs(name), best=True)] for name in SETS]
        + [[f"drawings, σ = {s}", *_against_plain(_drawings(s), best=True)] for s in (5, 25)],
    )
    yield _peers()
    yield _stacks()
    yield _photons()


def _peers() -> Table:
    rows = []
    for name in "set12", "bsd12", "cc15", "polyu16":
        pairs = _pairs(name)
        crops = [tuple(map(_middle, pair)) for pair in pairs[:: len(pairs) // CROPS][:CROPS]]
        scores = [np.mean([psnr(clean, _denoise(noisy, best=True)) for clean, noisy in crops])]
        for package in PEERS:
            key = f"{package}-{metadata.version(package)}-{name}-{CROPS}-of-{CROP}"
            scores.append(cached(key, partial(_tuned, package, crops)).mean())
        rows.append([_title(name), *(f"{score:.2f}" for score in scores)])
    return Table(
        "Beside other patch methods",
        f"The middle {CROP}² pixels of {CROPS} images of each set. Each peer's strength is tuned "
        "for each image against the clean one, in steps of 1.26 times.",
        ["Data", "`--best`", *TITLES],
        rows,
    )


def _tuned(package: str, pairs: list[Pair]) -> list[float]:
    def peak(clean: np.ndarray, noisy: np.ndarray) -> float:
        level = float(np.std(noisy - clean.astype(float)))
        score = cache(lambda step: psnr(clean, PEERS[package](noisy, level * 2 ** (step / 3))))
        step = 6 if noisy.ndim == 3 else 0  # Camera noise needs far more than its level suggests.
        for direction in 1, -1:
            while score(step + direction) > score(step):
                step += direction
        return score(step)

    return [peak(*pair) for pair in pairs]


def _stacks() -> Table:
    photo, rows = data.coins()[60:220, 100:260].astype(float), []
    for speed in 0, 0.3, 1.5:
        moved = [ndimage.shift(photo, (0.6 * speed * t, 0.8 * speed * t)) for t in range(12)]
        clean = np.array(moved)[:, 32:, 32:]
        choices = {"best": True}, {"volume": True}, {"best": True, "volume": True}
        results = (tvcli.denoise(add_noise(clean, 20), axes="TYX", **each) for each in choices)
        rows.append([speed, *(f"{psnr(clean, result.image):.2f}" for result in results)])
    return Table(
        "Time-lapses",
        "Twelve frames of scikit-image's `coins` as it drifts, with noise of σ = 20.",
        ["Pixels a frame", "`--best`", "`--volume`", "`--best --volume`"],
        rows,
    )


def _photons() -> Table:
    photographs, micrographs = images("set12") | images("bsd12"), images("fmd", "*_mean.png")
    cleans = {
        "photographs": [photographs[name] for name in ("01", "02", "05", "test013")],
        "micrographs": [
            micrographs[f"{name}_mean"]
            for name in ("Confocal_BPAE_G", "Confocal_MICE", "Confocal_FISH", "TwoPhoton_BPAE_R")
        ],
    }
    rows = []
    for kind, pictures in cleans.items():
        scaled = [255 * (crop / crop.max()) for crop in map(_middle, pictures)]
        for peak in 1, 4, 20:
            draw: Callable[..., np.ndarray] = np.random.default_rng(0).poisson
            pairs = [(clean, draw(clean * peak / 255) * 255 / peak) for clean in scaled]
            both = np.mean([psnr(c, _denoise(z, photons=True, best=True)) for c, z in pairs])
            drift = max(abs(_denoise(z, photons=True).mean() / z.mean() - 1) for _, z in pairs)
            scores = _against_plain(pairs, photons=True)
            rows.append([kind, peak, *scores, f"{both:.2f}", f"{drift:.1%}"])
    return Table(
        "Photon counts",
        f"Poisson noise on the middle {CROP}² pixels of four images of each kind, with so many "
        "photons at the brightest pixel. The last column is the largest change of mean brightness.",
        [
            "Images",
            "Peak",
            "Noisy",
            "`denoise`",
            "`--photons`",
            "Least gain",
            "With `--best`",
            "Drift",
        ],
        rows,
    )


def _against_plain(pairs: list[Pair], **options: bool) -> list[str]:
    noisy, plain, other = np.transpose(
        [[psnr(c, image) for image in (z, _denoise(z), _denoise(z, **options))] for c, z in pairs]
    )
    return [
        *(f"{np.mean(each):.2f}" for each in (noisy, plain, other)),
        f"{min(other - plain):+z.2f}",
    ]


def _denoise(image: np.ndarray, **options: bool) -> np.ndarray:
    channel_axis = -1 if image.ndim == 3 else None
    return tvcli.denoise(image, channel_axis=channel_axis, jobs=1, **options).image


def _pairs(name: str) -> list[Pair]:
    if sigma := SETS[name]:
        return [(clean, add_noise(clean, sigma)) for clean in images(name).values()]
    means, reals = (images(name, f"*_{kind}.*").values() for kind in ("mean", "real"))
    return list(zip(means, reals, strict=True))


def _drawings(sigma: float) -> list[Pair]:
    cleans = data.page(), data.text(), data.checkerboard(), 20 + 200 * data.horse()
    return [
        (clean, add_noise(clean, sigma)) for clean in (*cleans, 255 * data.shepp_logan_phantom())
    ]


def _middle(image: np.ndarray) -> np.ndarray:
    top, left = ((side - CROP) // 2 for side in image.shape[:2])
    return image[top : top + CROP, left : left + CROP]


def _title(name: str) -> str:
    return f"`{name}`" + (f", σ = {SETS[name]}" if SETS[name] else "")
