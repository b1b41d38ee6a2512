"""The clean photographs that scenes are cut from. docs/noise.md names their public source."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image

from fitting.tools import Picture, mixed, resized
from tvcli.parallel.team import Team
from tvcli.restore.planes.split import OPPONENT
from tvcli.solvers.patches import shrink_sliding

GRAIN = 1.5
"""A photograph's own grain is taken to be at most this many 8-bit levels."""


@cache
def paths() -> list[Path]:
    folder = Path(os.environ.get("TVCLI_DATA", "data")) / "free-photos"
    if not (found := sorted(folder.glob("*.webp"))):
        raise SystemExit(f"there are no photographs in {folder}; set TVCLI_DATA")
    return found


@cache
def pixels(path: Path, *, grainless: bool) -> Picture:
    """Grain that was enlarged with a scene would look just like a camera's noise."""
    picture = np.moveaxis(np.asarray(Image.open(path).convert("RGB"), np.float32), -1, 0)
    if grainless:
        planes = [shrink_sliding(p, (2.7 * GRAIN) ** 2, Team(1)) for p in mixed(OPPONENT, picture)]
        picture = mixed(OPPONENT.T, np.array(planes))
    return np.ascontiguousarray(picture / 255, np.float16)


def view(rng: Generator, size: int, zoom: float, tries: int = 1) -> Picture:
    """A square that is enlarged by `zoom`: of several, the one whose plainest parts are busiest."""
    side = round(size / zoom)

    def crop() -> Picture:
        source = pixels(paths()[rng.integers(len(paths()))], grainless=zoom > 1.15)
        used = min(side, *source.shape[1:])
        top, left = (rng.integers(length - used + 1) for length in source.shape[1:])
        return source[:, top : top + used, left : left + used]

    def busyness(picture: Picture) -> float:
        return float(np.quantile(np.abs(np.diff(picture[1, ::8].astype(np.float32))), 0.4))

    chosen = max((crop() for _ in range(tries)), key=busyness).astype(np.float32)
    return scaled(
        rng, np.pad(chosen, [(0, 0), *[(0, side - len(chosen[0]))] * 2], "symmetric"), size
    )


def scaled(rng: Generator, picture: Picture, size: int) -> Picture:
    """A square picture at another size, and turned at random. Some reductions leave aliases."""
    if size != picture.shape[-1]:
        methods = ["LANCZOS", "BICUBIC"] + ["BOX", "NEAREST"] * (size < picture.shape[-1] / 1.4)
        picture = resized(picture, size, Image.Resampling[rng.choice(methods)]).clip(0, 1)
    picture = np.broadcast_to(picture, (3, size, size))
    return np.rot90(picture, int(rng.integers(4)), (1, 2)).astype(np.float32)
