import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def shrink(
    u: Floats,
    sums: Floats,
    weights: Floats,
    gaps: NDArray[np.uint8],
    wanted: NDArray[np.uint8],
    dct: Floats,
    threshold: float,
    tops: NDArray[np.intp],
    offsets: NDArray[np.intp],
    stride: int,
    scratch: Floats,
) -> None: ...
def update(
    u: Floats,
    sums: Floats,
    weights: Floats,
    rows: NDArray[np.intc],
    columns: NDArray[np.intc],
    factor: float,
) -> float: ...
