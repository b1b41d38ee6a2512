"""Richardson-Lucy that also estimates the margin around the frame, stopped by the clean image."""

import numpy as np
from scipy.signal import fftconvolve


def best_stopped(clean: np.ndarray, f: np.ndarray, psf: np.ndarray) -> np.ndarray:
    """The iterate that is nearest to `clean`. The PSF's sides are odd."""
    f, psf = np.maximum(f, 0).astype(np.float32), psf.astype(np.float32)
    sensitivity = np.maximum(fftconvolve(np.ones_like(f), np.flip(psf)), 1e-4)
    frame = tuple(slice(n // 2, n // 2 + size) for n, size in zip(psf.shape, f.shape, strict=True))
    u, least = np.full_like(sensitivity, f.mean()), np.inf
    while True:
        ratio = f / np.maximum(fftconvolve(u, psf, "valid"), 1e-6)
        following = u * np.maximum(fftconvolve(ratio, np.flip(psf)), 0) / sensitivity
        if (error := np.linalg.norm(following[frame] - clean)) >= least:
            return u[frame]
        u, least = following, error
