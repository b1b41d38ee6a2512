"""Quality of `deblur`.

`deblur` is given nothing but the blur. Peers marked "best" are tuned for each image against the
clean one. Each test blurs a larger scene and keeps its middle, so light enters from beyond the
frame. No constant was fitted on the images of these tables.
"""

import io
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from PIL import Image
from scipy import ndimage

import tvcli
from benchmarks import data, scenes
from benchmarks.measure import peak_bytes
from benchmarks.report import Table
from benchmarks.rivals.deconvolution import best_richardson_lucy, best_wiener
from benchmarks.rivals.richardson_lucy import best_stopped
from tests.images import as_uint8
from tvcli.restore.blur.psf import Disc, Gaussian, Motion

MICROGRAPHS = ("Confocal_BPAE_G", "Confocal_MICE", "Confocal_FISH", "TwoPhoton_BPAE_R")
PEERS = ["Wiener, best", "Richardson-Lucy, best", "`roe`"]


def tables() -> Iterator[Table]:
    yield photographs()
    yield imperfect_input()
    yield volumes()
    yield micrographs()


def photographs() -> Table:
    rows = {
        name: _scores(psf, psf, partial(data.add_noise, sigma=sigma), peers=True)
        for name, (psf, sigma) in scenes.blurs().items()
    }
    return _table(
        "Photographs",
        "Mean PSNR in dB on 192×192 crops of three Set12 and three BSD68 pictures. The shakes are "
        "measured ones (Levin et al., 2009). The first two peers are scikit-image's, and get the "
        "image mirrored outwards.",
        ["Blur, noise", "Input", *PEERS, "`deblur`"],
        rows,
    )


def imperfect_input() -> Table:
    def white(blurred: np.ndarray, seed: int) -> np.ndarray:
        return data.add_noise(blurred, 2, seed)

    def correlated(blurred: np.ndarray, seed: int) -> np.ndarray:
        noise = ndimage.gaussian_filter(data.add_noise(0 * blurred, 1, seed), 0.7)
        return (blurred + 2 * noise / noise.std()).astype(np.float32)

    def compressed(blurred: np.ndarray, seed: int, quality: int) -> np.ndarray:
        Image.fromarray(as_uint8(white(blurred, seed))).save(
            file := io.BytesIO(), "JPEG", quality=quality
        )
        return np.asarray(Image.open(file), np.float32)

    gaussian = Gaussian(1.6)
    tests = {
        "JPEG, quality 90": (gaussian, gaussian, partial(compressed, quality=90)),
        "JPEG, quality 75": (gaussian, gaussian, partial(compressed, quality=75)),
        "Correlated noise": (gaussian, gaussian, correlated),
        "Gaussian given 15% too wide": (gaussian, Gaussian(1.84), white),
        "Gaussian given 15% too narrow": (gaussian, Gaussian(1.36), white),
        "Disc of 3 given 15% too wide": (Disc(3), Disc(3.45), white),
        "Motion of 11 given 15% too long": (Motion(11, 30), Motion(12.65, 30), white),
    }
    room = (scenes.SIDE, scenes.SIDE)
    rows = {
        name: _scores(true.kernel(room), given.kernel(room), spoil, peers=False)
        for name, (true, given, spoil) in tests.items()
    }
    return _table(
        "Imperfect input",
        "The same crops with noise of σ = 2, and a Gaussian blur of 1.6 unless another is named.",
        ["Flaw", "Input", "`deblur`"],
        rows,
    )


def volumes() -> Table:
    rows, totals, memory = {}, [], []
    for bodies, confocal, peak in product((False, True), (False, True), (30, 300)):
        clean, counts = scenes.volume(confocal, bodies, peak)
        psf, results = scenes.microscope(confocal), []

        def solve(counts=counts, psf=psf, results=results) -> None:
            options = {"volume": True, "photons": True, "spacing": scenes.VOXEL, "jobs": 1}
            results.append(tvcli.deblur(counts, psf=psf, **options).image)

        memory.append((peak_bytes(solve) + counts.nbytes) / counts.size)
        totals.append(abs(results[0].sum() / counts.sum() - 1))
        name = (
            f"{'Cell' if bodies else 'Sparse'}, {'confocal' if confocal else 'widefield'}, {peak}"
        )
        images = counts, best_stopped(clean, counts, psf), results[0]
        rows[name] = [_psnr(clean, image, clean.max()) for image in images]
    return _table(
        "Fluorescence volumes",
        "PSNR in dB on synthetic 80×80×32 volumes of filaments, shells and spots, with or without "
        "cell bodies, through an objective of NA 1.4. `deblur --volume --photons` measures the "
        "gain and the offset. Unlike scikit-image's, this Richardson-Lucy also estimates the "
        f"margin. `deblur` kept the total brightness within {max(totals):.2%}, and took at most "
        f"{max(memory):.0f} bytes a voxel with its input and output.",
        ["Specimen, microscope, peak photons", "Input", PEERS[1], "`deblur`"],
        rows,
    )


def micrographs() -> Table:
    shape = (scenes.SIDE, scenes.SIDE)
    references, psf, rows = data.images("fmd", "*_mean.png"), Gaussian(1.6).kernel(shape), {}
    for peak in 30, 300:
        scores = []
        for name in MICROGRAPHS:
            clean, counts = scenes.photon_counts(references[f"{name}_mean"] * 1.0, psf, shape, peak)
            ours = tvcli.deblur(counts, psf=psf, photons=True, jobs=1).image
            images = counts, best_stopped(clean, counts, psf), ours
            scores.append([_psnr(clean, image, clean.max()) for image in images])
        rows[str(peak)] = np.mean(scores, axis=0)
    return _table(
        "Micrographs",
        "Mean PSNR in dB on 192×192 crops of four averaged FMD images, after a Gaussian blur of "
        "1.6 and photon noise, with `--photons`.",
        ["Peak photons", "Input", PEERS[1], "`deblur`"],
        rows,
    )


def _scores(
    psf: np.ndarray, given: np.ndarray, spoil: Callable[..., np.ndarray], peers: bool
) -> np.ndarray:
    scores = []
    for seed, scene in enumerate(scenes.photographs()):
        clean, blurred = scenes.blurred_crop(scene, psf)
        images = [f := spoil(blurred, seed=seed)]
        if peers:
            images += [best(clean, f, given) for best in (best_wiener, best_richardson_lucy)]
            images.append(tvcli.roe(f, psf=given, jobs=1).image)
        images.append(tvcli.deblur(f, psf=given, jobs=1).image)
        scores.append([_psnr(clean, image, 255) for image in images])
    return np.mean(scores, axis=0)


def _psnr(clean: np.ndarray, image: np.ndarray, peak: float) -> float:
    return 10 * np.log10(peak**2 / np.mean((clean - image) ** 2))


def _table(title: str, method: str, header: list[str], scores: dict[str, np.ndarray]) -> Table:
    """`deblur` is the last column."""
    leads = [row[-1] - max(row[:-1]) for row in scores.values()]
    rows = scores | {"Mean": np.mean(list(scores.values()), axis=0)}
    return Table(
        title,
        method,
        header,
        [[name, *(f"{score:.2f}" for score in row)] for name, row in rows.items()],
        f"`deblur` leads the best other column by {min(leads):+.2f} to {max(leads):+.2f} dB.",
    )
