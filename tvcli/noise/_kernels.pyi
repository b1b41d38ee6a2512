import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def survey(
    planes: Floats,
    offset: float,
    unit: float,
    black: float,
    cosines: Floats,
    slots: NDArray[np.intp],
    sums: Floats,
    steps: Floats,
    flat: NDArray[np.uint8],
) -> None: ...
