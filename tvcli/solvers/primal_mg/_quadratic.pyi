import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def smooth(
    u: Floats,
    b: Floats,
    w: Floats,
    heights: Floats,
    widths: Floats,
    colour: int,
    start: int,
    stop: int,
) -> None: ...
def restrict(
    u: Floats,
    b: Floats,
    w: Floats,
    heights: Floats,
    widths: Floats,
    coarse: Floats,
    start: int,
    stop: int,
) -> None: ...
def coarsen(w: Floats, coarse: Floats, start: int, stop: int) -> None: ...
def step_length(c: Floats, b: Floats, w: Floats, heights: Floats, widths: Floats) -> float: ...
def prolong(c: Floats, step: float, u: Floats, start: int, stop: int) -> None: ...
def restrict_patches(
    u: Floats, b: Floats, w: Floats, widths: Floats, labels: NDArray[np.intc], sums: Floats
) -> None: ...
def prolong_patches(
    c: Floats, labels: NDArray[np.intc], u: Floats, start: int, stop: int
) -> None: ...
