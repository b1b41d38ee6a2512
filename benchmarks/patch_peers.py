"""Other projects' patch denoisers. Each takes an image on the 8-bit scale, and a strength."""

from collections.abc import Callable

import bm3d
import cv2
import numpy as np
from skimage.restoration import denoise_nl_means

from tests.images import as_uint8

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


PEERS: dict[str, Peer] = {
    "bm3d": bm3d_package,
    "opencv-python-headless": opencv,
    "scikit-image": scikit_image,
}
"""By the name of the package."""
TITLES = ["bm3d", "OpenCV's non-local means", "scikit-image's non-local means"]
