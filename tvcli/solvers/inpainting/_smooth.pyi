import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def relax(
    u: Floats,
    rows: NDArray[np.intc],
    columns: NDArray[np.intc],
    tension: float,
    factor: float,
    sweeps: int,
) -> None: ...
