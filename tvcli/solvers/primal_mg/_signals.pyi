import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def smooth(z: Floats, u: Floats, alpha: float, size: int, epsilon: float) -> int: ...
def merge(
    z: Floats, u: Floats, alpha: float, starts: NDArray[np.intp], sums: Floats, heights: Floats
) -> int: ...
def split(
    z: Floats,
    u: Floats,
    alpha: float,
    starts: NDArray[np.intp],
    sums: Floats,
    heights: Floats,
    count: int,
) -> bool: ...
