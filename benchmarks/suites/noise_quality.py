"""The automatic weight: quality.

`tvcli.denoise` with no options, by mean PSNR in dB. "Best TV" is converged TV with the weight of
each plane chosen against the clean image, and is not rounded. The networks were fitted on
none of these images, but their design and their simulator were chosen with them in view.
"""

import io
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from PIL import Image

import tvcli
from benchmarks.data import add_noise, images
from benchmarks.report import Table
from benchmarks.tuned import best_tv
from tests.images import as_uint8
from tests.noise.channels import correlated, enlarged, mosaic, shot
from tests.reference import psnr

Pair = tuple[np.ndarray, np.ndarray]
"""A clean image and a noisy one."""

REAL = {"polyu16": "jpg", "cc15": "png", "fmd": "png"}
WHITE = [*((name, sigma) for name in ("set12", "bsd12") for sigma in (10, 25, 50)), ("kodak8", 25)]
COLUMNS = ["Noisy", "Automatic", "Best TV", "Short of best by", "Least gain", "Measured σ / true"]


def tables() -> Iterator[Table]:
    yield Table(
        "Real noise",
        "Camera JPEGs (`polyu16`), cameras without compression (`cc15`) and fluorescence "
        "microscopes (`fmd`), from 8 bits to 8 bits. The least gain is that of the image that "
        "gains least over its input. The last column is a median; its true σ is that of the "
        "difference from the reference, which has errors of its own.",
        ["Data", *COLUMNS],
        [[name, *_scores(_real(name))] for name in REAL],
    )
    yield Table(
        "White noise",
        "Gaussian noise, unclipped.",
        ["Data", "σ", *COLUMNS],
        [
            [name, sigma, *_scores([(c, add_noise(c, sigma)) for c in images(name).values()])]
            for name, sigma in WHITE
        ],
    )
    yield _other_noise()
    yield _clean()


def _other_noise() -> Table:
    kinds: dict[str, Callable[[np.ndarray], Pair]] = {
        "white, σ = 5": lambda c: (c, add_noise(c, 5)),
        "white, σ = 35, clipped to 8 bits": lambda c: (c, as_uint8(add_noise(c, 35))),
        "blurred by 0.8 pixels, σ = 15": lambda c: (c, correlated(c, 15, 0.8)),
        "smeared along rows by 1 pixel, σ = 15": lambda c: (c, correlated(c, 15, (0, 1))),
        "white, σ = 15, then enlarged twice": lambda c: (enlarged(c), enlarged(add_noise(c, 15))),
        "shot, 3 levels a photon": lambda c: (c, shot(c, 3)),
        "white, σ = 15, then JPEG at 85": lambda c: (c, _jpeg(add_noise(c, 15), 85)),
        "white, σ = 15, then JPEG at 50": lambda c: (c, _jpeg(add_noise(c, 15), 50)),
    }
    crops = [image[120:376, 120:376] for image in images("kodak8").values()]
    rows = [[kind, *_scores([make(c[..., 1]) for c in crops])] for kind, make in kinds.items()]
    mosaics = [(raw, add_noise(raw, 8)) for raw in map(mosaic, crops)]
    rows.append(["white, σ = 8, on a Bayer mosaic", *_scores(mosaics, _best_by_phase)])
    return Table(
        "Other kinds of noise",
        "Added to 256² crops of `kodak8`: their green, or a mosaic whose phases best TV takes "
        "apart.",
        ["Noise", *COLUMNS],
        rows,
    )


def _clean() -> Table:
    sets = {name: images(name) for name in ("set12", "bsd12", "kodak8")}
    sets |= {f"{name} references": images(name, f"*_mean.{REAL[name]}") for name in REAL}
    sets["fur, coral and scrub"] = images("hard", "clean_*.png")
    rows = []
    for title, cleans in sets.items():
        with np.errstate(divide="ignore"):  # An image may not change at all.
            plain, best = (
                [psnr(clean, _automatic(clean, best).image) for clean in cleans.values()]
                for best in (False, True)
            )
        lowest = (f"{x:.1f}" if np.isfinite(x) else "unchanged" for x in (min(plain), min(best)))
        rows.append([title, f"{np.isinf(best).sum()} of {len(best)}", *lowest])
    columns = ["Data", "Unchanged", "`denoise`", "`--best`"]
    return Table("Clean images", "The lowest PSNR from the input.", columns, rows)


def _scores(pairs: list[Pair], best: Callable[..., np.ndarray] = best_tv) -> list[str]:
    rows = []
    for clean, noisy in pairs:
        result = _automatic(noisy)
        sigma = np.sqrt(np.mean([solve.sigma**2 for solve in result.solves]))
        scores = (psnr(clean, image) for image in (noisy, result.image, best(clean, noisy)))
        rows.append([*scores, sigma / np.std(noisy - clean.astype(float))])
    before, after, tuned, ratios = np.transpose(rows)
    means = map(np.mean, (before, after, tuned, tuned - after))
    return [f"{figure:z.2f}" for figure in (*means, min(after - before), np.median(ratios))]


def _automatic(image: np.ndarray, best: bool = False) -> tvcli.Result:
    with warnings.catch_warnings(action="ignore", category=tvcli.TvcliWarning):
        return tvcli.denoise(image, best=best, jobs=1)


def _best_by_phase(clean: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    result = np.empty_like(noisy)
    for y, x in np.ndindex(2, 2):
        result[y::2, x::2] = best_tv(clean[y::2, x::2], noisy[y::2, x::2])
    return result


def _real(name: str) -> list[Pair]:
    means, reals = (images(name, f"*_{kind}.{REAL[name]}").values() for kind in ("mean", "real"))
    return list(zip(means, reals, strict=True))


def _jpeg(image: np.ndarray, quality: int) -> np.ndarray:
    file = io.BytesIO()
    Image.fromarray(as_uint8(image)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))
