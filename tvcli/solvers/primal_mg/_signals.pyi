import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def smooth(z: Floats, u: Floats, alpha: float, size: int, epsilon: float) -> int: ...

PATCH: list[tuple[str, str]]

def settle(
    z: Floats, alpha: float, patches: NDArray[np.void], waiting: int, readings: int
) -> tuple[int, bool]: ...
