import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def match(
    phases: Floats,
    z: int,
    y: int,
    cell: int,
    shifts: NDArray[np.int32],
    distances: Floats,
    out: NDArray[np.uint16],
) -> None: ...
