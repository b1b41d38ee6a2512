"""Texture, and noise that is not uniform.

PSNR in dB, as a mean where a row has several pictures, from file to file and with no options.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from skimage import data

import tvcli
from benchmarks.data import add_noise, images
from benchmarks.report import Table
from tests.images import as_uint8
from tests.reference import psnr
from tvcli.cli.main import run

Pair = tuple[np.ndarray, np.ndarray]
"""A clean image and a noisy one."""


def tables() -> Iterator[Table]:
    hard, grey = images("hard", "*g"), list(images("set12").values())
    photographs = grey + list(images("kodak8").values())
    textures = [each()[::step, ::step] for each in (data.gravel, data.grass) for step in (1, 2, 4)]
    rows = {
        name: _scores([(hard[f"{name}_ref"], hard[name])]) for name in ("plush", "wall", "up2")
    } | {
        "Gravel and grass, σ = 3": _scores([(c, as_uint8(add_noise(c, 3))) for c in textures]),
        "`set12`, σ from 5 to 20 across": _scores([(c, _uneven(c)) for c in grey]),
        "`set12`, σ = 8 and rows of 5": _scores([(c, _banded(c)) for c in grey]),
    }
    for quality in 10, 30, 50:
        rows[f"JPEG at quality {quality}"] = _scores([(c, c) for c in photographs], quality)
    yield Table(
        "Gains over the input",
        "`plush` and `wall` are textures under camera noise, and `up2` is such noise enlarged. "
        "The JPEGs are of `set12` and `kodak8`. The least gain is that of `--best`.",
        ["Pictures", "Input", "`denoise`", "`--best`", "Least gain"],
        [[name, *scores] for name, scores in rows.items()],
    )


def _uneven(clean: np.ndarray) -> np.ndarray:
    return clean + add_noise(0.0 * clean, 1) * np.linspace(5, 20, clean.shape[1])


def _banded(clean: np.ndarray) -> np.ndarray:
    return add_noise(clean, 8) + np.random.default_rng(1).normal(0, 5, (len(clean), 1))


def _scores(pairs: list[Pair], quality: int | None = None) -> list[str]:
    """With a `quality`, each noisy picture is saved as a JPEG, so that tvcli sees its tables."""
    rows = []
    with TemporaryDirectory() as folder:
        source, result = Path(folder, "in.jpg" if quality else "in.tif"), Path(folder, "out.tif")
        for clean, noisy in pairs:
            if quality:
                Image.fromarray(noisy).save(source, quality=quality)
            else:
                tvcli.imwrite(source, noisy)
            rows.append([psnr(clean, tvcli.imread(source))])
            for flags in [], ["--best"]:
                run(["denoise", str(source), "-o", str(result), "-q", *flags])
                rows[-1].append(psnr(clean, tvcli.imread(result)))
    before, plain, best = np.transpose(rows)
    return [*(f"{each.mean():.2f}" for each in (before, plain, best)), f"{min(best - before):+.2f}"]
