import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def fit(
    f: Floats,
    u: Floats,
    previous: Floats,
    blurred: Floats,
    t: Floats,
    share: float,
    ceiling: float,
    sums: Floats,
    start: int,
    stop: int,
) -> None: ...
def shrink(
    u: Floats,
    t: Floats,
    kept: Floats,
    neighbours: NDArray[np.intp],
    scales: Floats,
    threshold: float,
    corner: float,
    sums: Floats,
    start: int,
    stop: int,
) -> None: ...
def adjoint(
    t: Floats,
    kept: Floats,
    neighbours: NDArray[np.intp],
    scales: Floats,
    out: Floats,
    start: int,
    stop: int,
) -> None: ...
