import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def weigh(
    r: Floats,
    omega: Floats,
    guard: int,
    strides: NDArray[np.intp],
    scales: Floats,
    softness: float,
    start: int,
    stop: int,
) -> float: ...
def step(
    r: Floats,
    omega: Floats,
    guard: int,
    strides: NDArray[np.intp],
    scales: Floats,
    gradient: Floats,
    sensitivity: Floats,
    u: Floats,
    y: Floats,
    weight: float,
    floor: float,
    momentum: float,
    overshoot: float,
    start: int,
    stop: int,
) -> None: ...
