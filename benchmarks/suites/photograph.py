"""A 24-megapixel JPEG, from file to file.

The picture is `sample_images/cat-photo.jpg`, repeated to 6000×4000 pixels. Each tool runs once, in
this process and on all cores, and writes a JPEG.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import cv2
import numpy as np
from PIL import Image

from benchmarks.report import Table
from tvcli import io
from tvcli.parallel.team import Team, usable_cores
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.run.pipeline import restore

SAMPLE = Path(__file__).parents[2] / "sample_images" / "cat-photo.jpg"
SHAPE = 4000, 6000
STAGES = "decode", "measure", "solve", "refine", "encode"


class Stopwatch:
    """Adds the time since the last lap to the stage that is named."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._last = perf_counter()

    def lap(self, stage: str) -> None:
        began, self._last = self._last, perf_counter()
        self.seconds[stage] += self._last - began


def ours(source: Path, *, best: bool) -> Counter[str]:
    watch = Stopwatch()
    document = io.read(source)
    (picture,) = document.pictures
    watch.lap("decode")
    result = np.empty_like(picture.pixels)
    with Team(None) as team:
        restore(
            Denoise(best=best), picture.pixels, picture.layout, result, team,
            callback=lambda now: watch.lap(now.stage),
        )  # fmt: skip
    with source.with_stem("out").open("wb") as stream:
        io.write(replace(document, pictures=(replace(picture, pixels=result),)), stream, "jpeg")
    watch.lap("encode")
    return watch.seconds


def opencv(source: Path) -> Counter[str]:
    cv2.setNumThreads(usable_cores())
    watch = Stopwatch()
    pixels = cv2.imread(str(source))
    watch.lap("decode")
    result = cv2.fastNlMeansDenoisingColored(pixels, h=6, hColor=6)
    watch.lap("solve")
    cv2.imwrite(str(source.with_stem("out")), result)
    watch.lap("encode")
    return watch.seconds


def repeated(path: Path, rows: int, columns: int) -> Path:
    pixels = np.asarray(Image.open(SAMPLE))
    tiled = np.tile(pixels, (rows // len(pixels) + 1, columns // pixels.shape[1] + 1, 1))
    Image.fromarray(tiled[:rows, :columns]).save(path, quality=95)
    return path


def tables() -> Iterator[Table]:
    tools = {
        "`denoise`": lambda source: ours(source, best=False),
        "`denoise --best`": lambda source: ours(source, best=True),
        "OpenCV's non-local means": opencv,
    }
    rows = []
    with TemporaryDirectory() as folder:
        small = repeated(Path(folder, "small.jpg"), 512, 512)
        large = repeated(Path(folder, "large.jpg"), *SHAPE)
        for title, tool in tools.items():
            usual = min(tool(small).total() for _ in range(3)) / 512**2
            seconds = tool(large)
            cells = (f"{seconds[stage]:.2f}" if stage in seconds else "" for stage in STAGES)
            growth = seconds.total() / np.prod(SHAPE) / usual
            rows.append([title, *cells, f"{seconds.total():.1f}", f"{growth:.2f}"])
    yield Table(
        "Seconds by stage",
        "Solving includes splitting the colours, and encoding includes merging them. The last "
        "column is the time for each pixel, over that for a 512² part of the same picture.",
        ["Tool", *map(str.capitalize, STAGES), "Total", "Against 512²"],
        rows,
    )
