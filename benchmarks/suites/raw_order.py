"""Camera raw: denoising before or after demosaicing.

The middles of the `kodak8` photographs are recorded by a simulated Bayer sensor, with photon noise
and two electrons of read noise. LibRaw develops them, and the clean mosaic as the reference.
"""

from collections.abc import Iterator
from io import BytesIO

import numpy as np
import rawpy

import tvcli
from benchmarks.data import images
from benchmarks.report import Table
from benchmarks.sensor import BLACK, WHITE, dng_bytes, mosaic_of
from tests.reference import psnr
from tvcli.io.plugins.raw import develop


def developed(mosaic: np.ndarray) -> np.ndarray:
    with rawpy.imread(BytesIO(dng_bytes(mosaic))) as raw:
        return develop(raw)


def scores(photograph: np.ndarray, electrons: int) -> list[float]:
    shown = photograph[90:410, 90:410] / 255
    linear = np.where(shown > 0.04045, ((shown + 0.055) / 1.055) ** 2.4, shown / 12.92)
    clean, gain, rng = (
        mosaic_of(0.8 * linear),
        (WHITE - BLACK) / electrons,
        np.random.default_rng(0),
    )
    counts = rng.poisson((clean - BLACK) / gain) + rng.normal(0, 2, clean.shape)
    mosaic = np.rint(BLACK + gain * counts).clip(0, WHITE).astype(np.uint16)
    reference, results = developed(clean).astype(float), [developed(mosaic)]
    for best in (False, True):
        results.append(developed(tvcli.denoise(mosaic, bayer=True, best=best).image))
        results.append(tvcli.denoise(results[0], channel_axis=-1, best=best).image)
    return [psnr(reference, each, 65535) for each in results]


def tables() -> Iterator[Table]:
    photographs, rows = images("kodak8").values(), []
    for electrons in (3000, 1000, 300):
        means = np.mean([scores(each, electrons) for each in photographs], axis=0)
        rows.append([electrons, *(f"{mean:.2f}" for mean in means)])
    yield Table(
        "The order of denoising and demosaicing",
        "Mean PSNR in dB. tvcli denoises after.",
        ["Electrons at white", "Noisy", "Before", "After", "Before, `--best`", "After, `--best`"],
        rows,
    )
