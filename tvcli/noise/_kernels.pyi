import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def survey(
    planes: Floats,
    tops: NDArray[np.intp],
    lefts: NDArray[np.intp],
    unit: float,
    black: float,
    cosines: Floats,
    band: NDArray[np.intp],
    means: Floats,
    sums: Floats,
    steps: Floats,
    flat: NDArray[np.uint8],
) -> None: ...
