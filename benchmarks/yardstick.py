"""Time to come within 0.25 grey levels RMS of the exact minimiser, on `camera` with noise 25.

Each peer is given the fewest iterations that get there, found beforehand, and is then
timed as a whole call. Only those counts and the exact minimisers are cached, never a time.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import skimage
from skimage.restoration import denoise_tv_chambolle

from benchmarks.data import camera
from tvcli.parallel.team import Team
from tvcli.solvers.driver import drive
from tvcli.solvers.pdhg import Pdhg

ACCURACY = 0.25
CACHE = Path(__file__).parent / ".cache"

Contender = Callable[[int], np.ndarray]
"""Solves the problem with a given number of iterations."""


def cached(name: str, compute: Callable[[], object]) -> np.ndarray:
    path = CACHE / f"{name}.npy"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        np.save(path, compute())
    return np.load(path)


def exact(weight: float) -> np.ndarray:
    """The minimiser. Its duality gap proves it to within 0.02 grey levels RMS."""
    solver = Pdhg(weight=weight, tol=2e-7)
    return cached(f"camera-{weight:g}", lambda: drive(solver, camera(), Team()).image)


def distance(image: np.ndarray, target: np.ndarray) -> float:
    return float(np.sqrt(np.mean((image - target) ** 2)))


def fewest_iterations(
    solve: Contender, target: np.ndarray, most: int = 1 << 15, accuracy: float = ACCURACY
) -> int:
    """The least count, to within 3%, that comes within `accuracy` of `target`."""
    low, high = 0, 1
    while distance(solve(high), target) > accuracy:
        if high >= most:
            raise RuntimeError(f"not within {accuracy} grey levels after {high} iterations")
        low, high = high, 2 * high
    while high - low > max(1, 0.03 * high):
        middle = (low + high) // 2
        low, high = (middle, high) if distance(solve(middle), target) > accuracy else (low, middle)
    return high


def chambolle(z: np.ndarray, weight: float) -> Contender:
    """scikit-image's solver in float32, with its own stopping test off."""
    return lambda count: denoise_tv_chambolle(z, weight=weight, eps=0, max_num_iter=count)


def chambolle_iterations(weight: float) -> int:
    name = f"chambolle-{skimage.__version__}-{weight:g}"
    return int(cached(name, lambda: fewest_iterations(chambolle(camera(), weight), exact(weight))))
