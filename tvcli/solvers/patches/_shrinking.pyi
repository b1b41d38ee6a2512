import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def filter_strip(
    noisy: Floats,
    pilot: Floats | None,
    z: int,
    members: NDArray[np.uint16],
    offsets: NDArray[np.int32],
    step: int,
    radius: int,
    matrices: Floats,
    window: Floats,
    covariances: Floats,
    factors: Floats,
    rows: Floats,
    sums: Floats,
    weights: Floats,
    start: int,
    stop: int,
) -> None: ...
def normalise(
    sums: Floats, weights: Floats, window: Floats, line: Floats, start: int, stop: int
) -> None: ...
