"""Richardson-Lucy that also estimates the margin around the frame."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from scipy.signal import fftconvolve


def iterates(f: np.ndarray, psf: np.ndarray) -> Iterator[np.ndarray]:
    """The frame of the flat start, and of each iterate. The PSF's sides are odd."""
    f, psf = np.maximum(f, 0).astype(np.float32), psf.astype(np.float32)
    sensitivity = np.maximum(fftconvolve(np.ones_like(f), np.flip(psf)), 1e-4)
    frame = tuple(slice(n // 2, n // 2 + size) for n, size in zip(psf.shape, f.shape, strict=True))
    u = np.full_like(sensitivity, f.mean())
    while True:
        yield u[frame]
        ratio = f / np.maximum(fftconvolve(u, psf, "valid"), 1e-6)
        u = u * np.maximum(fftconvolve(ratio, np.flip(psf)), 0) / sensitivity


def after(count: int, f: np.ndarray, psf: np.ndarray) -> np.ndarray:
    return next(islice(iterates(f, psf), count, None))


def best_stopped(clean: np.ndarray, f: np.ndarray, psf: np.ndarray) -> np.ndarray:
    """The iterate that is nearest to `clean`."""
    pairs = pairwise(islice(iterates(f, psf), 1, None))
    return next(u for u, v in pairs if np.linalg.norm(v - clean) >= np.linalg.norm(u - clean))
