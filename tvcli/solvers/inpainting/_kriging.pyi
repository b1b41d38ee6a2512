import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def predict(
    u: Floats,
    rows: NDArray[np.intc],
    columns: NDArray[np.intc],
    window: Floats,
    down: Floats,
    across: Floats,
    gain: float,
    floor: float,
    steps: int,
) -> None: ...
def count_near(
    known: NDArray[np.uint8],
    rows: NDArray[np.intc],
    columns: NDArray[np.intc],
    reach: int,
    most: int,
    few: NDArray[np.uint8],
) -> None: ...
