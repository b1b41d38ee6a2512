import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def scan(z: Floats, alpha: float, u: Floats) -> tuple[int, float]: ...
def programme(
    z: Floats,
    alpha: float,
    inflow: float,
    u: Floats,
    highs: Floats,
    knots: Floats,
    bends: NDArray[np.intc],
) -> None: ...
