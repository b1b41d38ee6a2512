import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats

def relax_down(
    u: Floats,
    w: Floats,
    frozen: Floats | None,
    ell: float,
    beta: float,
    work: Floats,
    colour: int,
    rows: Floats,
    start: int,
    stop: int,
) -> None: ...
def relax_across(
    f: Floats,
    u: Floats,
    w: Floats,
    frozen: Floats | None,
    ell: float,
    gamma: float,
    beta: float,
    work: Floats,
    rows: Floats,
    start: int,
    stop: int,
) -> None: ...
def relax_cells(
    u: Floats,
    x: Floats,
    work: Floats,
    gamma: float,
    step: float,
    momentum: float,
    start: int,
    stop: int,
) -> None: ...
def face_residual(
    u: Floats,
    w: Floats,
    frozen: Floats | None,
    ell: float,
    beta: float,
    work: Floats,
    sums: NDArray[np.float64],
    rows: Floats,
    start: int,
    stop: int,
) -> None: ...
def cell_residual(
    f: Floats,
    u: Floats,
    gamma: float,
    work: Floats,
    sums: NDArray[np.float64],
    rows: Floats,
    start: int,
    stop: int,
) -> None: ...
def linearise(
    u: Floats, w: Floats, beta: float, axis: int, work: Floats, rows: Floats, start: int, stop: int
) -> None: ...
