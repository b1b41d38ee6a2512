"""Reading and writing files.

Times are on one thread, in memory, for a 512² photograph with noise of σ = 25 on the way in and
the same photograph denoised on the way out.
"""

from collections.abc import Iterator
from functools import partial
from io import BytesIO

import imagecodecs
import numpy as np
from PIL import Image
from skimage import data

import tvcli
from benchmarks.data import add_noise
from benchmarks.measure import best_time
from benchmarks.report import Table
from tvcli import io
from tvcli.picture.axes import guessed

BUDGET = 0.15


def denoised(noisy: np.ndarray) -> np.ndarray:
    channel_axis = -1 if noisy.ndim == 3 else None
    return tvcli.denoise(noisy, weight=20, channel_axis=channel_axis, jobs=1).image


def ours(pixels: np.ndarray, format: str = "png") -> bytes:
    document = io.Document((io.Picture(pixels, guessed(pixels.shape)),), "npy")
    io.write(document, stream := BytesIO(), format)
    return stream.getvalue()


def pillow(pixels: np.ndarray, level: int) -> bytes:
    Image.fromarray(pixels).save(stream := BytesIO(), "PNG", compress_level=level)
    return stream.getvalue()


def milliseconds(work, *arguments) -> str:
    return f"{1000 * best_time(partial(work, *arguments), BUDGET):.1f}"


def tables() -> Iterator[Table]:
    noisy = [
        add_noise(clean, 25).round().clip(0, 255).astype(np.uint8)
        for clean in (data.camera(), data.astronaut())
    ]
    results = list(map(denoised, noisy))
    encoders = {
        "**tvcli** (libpng, Up filter, run lengths)": ours,
        "Pillow, level 6 (its default)": partial(pillow, level=6),
        "libpng, level 6 (its default)": partial(imagecodecs.png_encode, level=6),
    }

    def cells(encode) -> list[str]:
        pairs = [(milliseconds(encode, each), len(encode(each)) // 1000) for each in results]
        return [str(cell) for pair in pairs for cell in pair]

    header = ["Grey, ms", "Grey, kB", "RGB, ms", "RGB, kB"]
    solves = " and ".join(milliseconds(denoised, each) for each in noisy)
    yield Table(
        "Writing PNG",
        f"Writing should not dominate a run. `denoise --weight 20` takes {solves} ms on these two.",
        ["Encoder", *header],
        [[name, *cells(encode)] for name, encode in encoders.items()],
    )
    yield Table(
        "Writing the other formats",
        "With the default settings.",
        ["Format", *header],
        [[name, *cells(partial(ours, format=name))] for name in ("tiff", "npy", "jpeg", "webp")],
    )
    decoders = {"**tvcli**": io.read, "Pillow": lambda f: np.asarray(Image.open(BytesIO(f)))}
    inputs = [pillow(each, 6) for each in noisy]
    yield Table(
        "Reading PNG",
        "The noisy photographs, as Pillow saves them by default.",
        ["Decoder", "Grey, ms", "RGB, ms"],
        [[name, *(milliseconds(read, f) for f in inputs)] for name, read in decoders.items()],
    )
