import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def shrink(
    u: Floats,
    sums: Floats,
    weights: Floats,
    gaps: NDArray[np.uint8],
    wanted: NDArray[np.uint8],
    bases: Floats,
    coverage: Floats,
    threshold: float,
    top: int,
    bottom: int,
    left: int,
    scratch: Floats,
) -> None: ...
def update(
    u: Floats,
    sums: Floats,
    weights: Floats,
    rows: NDArray[np.intc],
    columns: NDArray[np.intc],
    steps: Floats,
    factor: float,
    momentum: float,
) -> float: ...
