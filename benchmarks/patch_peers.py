"""Other projects' patch denoisers. Each takes an image on the 8-bit scale, and a strength."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import bm3d
import cv2
import numpy as np
from skimage.restoration import denoise_nl_means

from benchmarks.data import MissingDataError
from tests.images import as_uint8
from tvcli.restore.planes.split import OPPONENT

Peer = Callable[[np.ndarray, float], np.ndarray]


def bm3d_package(image: np.ndarray, sigma: float) -> np.ndarray:
    profile = bm3d.BM3DProfile()
    profile.num_threads = 1
    filtered = bm3d.bm3d_rgb if image.ndim == 3 else bm3d.bm3d
    return 255 * filtered(image / 255, sigma / 255, profile)


def opencv(image: np.ndarray, strength: float, threads: int = 1) -> np.ndarray:
    """Non-local means with its default windows. It takes only whole numbers."""
    cv2.setNumThreads(threads)
    if image.ndim == 2:
        return cv2.fastNlMeansDenoising(as_uint8(image), h=strength)
    bgr = np.ascontiguousarray(as_uint8(image)[..., ::-1])
    return cv2.fastNlMeansDenoisingColored(bgr, h=strength, hColor=strength)[..., ::-1]


def scikit_image(image: np.ndarray, sigma: float) -> np.ndarray:
    """Non-local means, with the windows and the ratio of h to sigma of its own example."""
    channel_axis = -1 if image.ndim == 3 else None
    return denoise_nl_means(
        image.astype(np.float32), 5, 6, 0.8 * sigma, sigma=sigma, channel_axis=channel_axis
    )


def bm3d_cpu(image: np.ndarray, sigma: float, steps: tuple[int, int]) -> tuple[np.ndarray, float]:
    """VapourSynth's AVX2 BM3D with these steps between blocks, and the seconds of its two stages.

    It needs Python 3.12 or later, so it runs in the interpreter that a setting names.
    """
    if not (python := os.environ.get("TVCLI_VAPOURSYNTH")):
        raise MissingDataError("set TVCLI_VAPOURSYNTH to a Python that has vapoursynth-bm3dcpu")
    basis = OPPONENT if image.ndim == 3 else np.ones((1, 1))
    planes = np.einsum("kc,ijc->kij", basis, np.atleast_3d(image)) / 255
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npy"), Path(folder, "out.npy")
        np.save(source, planes.astype(np.float32))
        script = Path(__file__).with_name("vapoursynth_bm3d.py")
        seconds = subprocess.check_output(
            [python, script, source, target, *map(str, (sigma, *steps))]
        )
        result = 255 * np.einsum("kc,kij->ijc", basis, np.load(target))
    return result.reshape(image.shape), float(seconds)


PEERS: dict[str, Peer] = {
    "bm3d": bm3d_package,
    "opencv-python-headless": opencv,
    "scikit-image": scikit_image,
}
"""By the name of the package."""
TITLES = ["bm3d", "OpenCV's non-local means", "scikit-image's non-local means"]
