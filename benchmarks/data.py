"""The images that benchmarks run on."""

import os
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from skimage import data


class MissingDataError(Exception):
    """A benchmark needs a data set that is not on this machine, and is skipped."""


def folder(name: str) -> Path:
    root = os.environ.get("TVCLI_DATA")
    if not root or not (Path(root) / name).is_dir():
        raise MissingDataError(f"set TVCLI_DATA to a folder that holds the data set {name!r}")
    return Path(root) / name


def images(name: str, pattern: str = "*.png") -> dict[str, np.ndarray]:
    """The pictures of a data set, by name."""
    paths = sorted(folder(name).glob(pattern))
    return {path.stem: iio.imread(path, plugin="pillow") for path in paths}


def add_noise(clean: np.ndarray, sigma: float, seed: int = 0) -> np.ndarray:
    """`clean` plus white Gaussian noise, unclipped, as float32."""
    return (clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)).astype(np.float32)


def salted(clean: np.ndarray, density: float) -> np.ndarray:
    chance = np.random.default_rng(0).random(clean.shape)
    return np.where(chance < density, 255 * (chance < density / 2), clean).astype(np.uint8)


def camera(rows: int = 512, columns: int | None = None, sigma: float = 25) -> np.ndarray:
    """The noisy `camera` photograph on the 8-bit scale, cropped or mirrored out to any size."""
    shape = (rows, columns or rows)
    clean = np.pad(data.camera(), [(0, max(0, size - 512)) for size in shape], mode="symmetric")
    return add_noise(clean[: shape[0], : shape[1]], sigma)
