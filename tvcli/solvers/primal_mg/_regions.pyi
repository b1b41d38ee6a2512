import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def list_pixels(
    labels: NDArray[np.intc], heads: NDArray[np.intc], following: NDArray[np.intc]
) -> None: ...
def smooth(
    z: Floats,
    u: Floats,
    labels: NDArray[np.intc],
    heads: NDArray[np.intc],
    following: NDArray[np.intc],
    alpha: float,
    gamma: float,
    anisotropic: bool,
    newton: bool,
    terms: Floats,
) -> float: ...
