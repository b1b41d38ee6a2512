"""The best that TV can do: converged, with each plane's weight chosen against the clean image."""

import hashlib

import numpy as np
from scipy.optimize import minimize_scalar

from benchmarks.data import add_noise, images
from benchmarks.yardstick import cached
from tests.reference import psnr
from tvcli.parallel.team import Team
from tvcli.restore.planes.split import OPPONENT
from tvcli.solvers.driver import drive
from tvcli.solvers.pdhg import Pdhg


def best_weights(clean: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """One weight for a grey image or a signal; those of luma and the two chromas for RGB."""
    pairs = list(zip(_planes(clean), _planes(noisy), strict=True))
    key = hashlib.sha256(np.array(pairs).tobytes()).hexdigest()[:16]
    return cached(f"tuned-{key}", lambda: [_best_weight(*pair) for pair in pairs])


def best_tv(clean: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """`noisy` restored with `best_weights`, as floats that are neither rounded nor clipped."""
    solved = list(map(_solve, _planes(noisy), best_weights(clean, noisy)))
    return np.stack(solved, -1) @ OPPONENT if noisy.ndim == 3 else solved[0].reshape(noisy.shape)


def best_psnr(data_set: str, sigma: float) -> dict[str, float]:
    """The PSNR of `best_tv` for each image of a data set, with noise from `add_noise`."""
    return {
        name: psnr(clean, best_tv(clean, add_noise(clean, sigma)))
        for name, clean in images(data_set).items()
    }


def _planes(image: np.ndarray) -> np.ndarray:
    planes = np.moveaxis(image @ OPPONENT.T, -1, 0) if image.ndim == 3 else [np.atleast_2d(image)]
    return np.ascontiguousarray(planes, np.float32)


def _solve(noisy: np.ndarray, weight: float) -> np.ndarray:
    return drive(Pdhg(weight=float(weight), tol=1e-4), noisy, Team()).image


def _best_weight(clean: np.ndarray, noisy: np.ndarray) -> float:
    sigma = float(np.std(noisy - clean))
    search = minimize_scalar(
        lambda power: np.mean((_solve(noisy, sigma * 2**power) - clean) ** 2, dtype=float),
        bounds=(-5, 4),
        options={"xatol": 0.05},
    )
    return sigma * 2**search.x
