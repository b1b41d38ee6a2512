"""Other projects' TV solvers, as contenders for the yardstick.

Each peer runs with its own stopping test off, and with the quickest settings that we found. Those
that are not in the extra `bench` are imported only when they are asked for.
"""

from collections.abc import Callable
from importlib import metadata

import cv2
import numpy as np
from pyproximal import TV
from sporco.admm.tvl2 import TVL2Denoise

from benchmarks.data import camera
from benchmarks.yardstick import (
    Contender,
    cached,
    chambolle,
    chambolle_iterations,
    exact,
    fewest_iterations,
)


def pyproximal(z: np.ndarray, weight: float) -> Contender:
    """Beck and Teboulle's FISTA on the dual."""
    return lambda count: TV(z.shape, weight, count, rtol=0).prox(z.ravel(), 1).reshape(z.shape)


def sporco(z: np.ndarray, weight: float) -> Contender:
    """ADMM, on the unit scale that its penalty is made for, and with that penalty adapting."""

    def solve(count: int) -> np.ndarray:
        options = {"MaxMainIter": count, "RelStopTol": 0, "AutoRho": {"Enabled": True}}
        return 255 * TVL2Denoise(z / 255, weight / 255, TVL2Denoise.Options(options)).solve()

    return solve


def prox_tv(z: np.ndarray, weight: float) -> Contender:
    """Douglas-Rachford splitting into exact rows and columns, for anisotropic TV."""
    from prox_tv import tv1_2d

    wide = np.asfortranarray(z, float)
    return lambda count: tv1_2d(wide, weight, max_iters=count, method="dr")


def signal_solvers() -> dict[str, Callable[[np.ndarray, float], np.ndarray]]:
    """Exact solvers in C and C++, by the name of their algorithm."""
    from prox_tv import tv1_1d
    from TVDCondat2013 import tvd_2013, tvd_2017

    return {"Condat, 2013": tvd_2013, "Condat, 2017": tvd_2017, "`prox-tv`": tv1_1d}


def opencv_l1(z: np.ndarray, weight: float) -> Contender:
    """Chambolle and Pock's iteration for TV-L1. It takes and gives 8 bits."""
    cv2.setNumThreads(1)

    def solve(count: int) -> np.ndarray:
        result = np.empty_like(z)
        cv2.denoise_TVL1([z], result, 1 / weight, count)
        return result.astype(float)

    return solve


PEERS: dict[str, Callable[[np.ndarray, float], Contender]] = {
    "scikit-image": chambolle,
    "PyProximal": pyproximal,
    "SPORCO": sporco,
}
"""The solvers of isotropic TV."""


def release(peer: str) -> str:
    """A name for cached counts, which hold for one version."""
    return f"{peer}-{metadata.version(peer)}".lower()


def iterations(peer: str, weight: float) -> int:
    """What the peer needs by the yardstick."""
    if peer == "scikit-image":
        return chambolle_iterations(weight)
    solve = PEERS[peer](camera(), weight)
    name = f"{release(peer)}-{weight:g}"
    return int(cached(name, lambda: fewest_iterations(solve, exact(weight))))
