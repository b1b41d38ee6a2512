from tvcli.solvers.base import Floats

def local_sweep(
    f: Floats,
    u: Floats,
    w: Floats,
    rhs: Floats | None,
    ell: float,
    gamma: float,
    beta: float,
    averages: bool,
    step: float,
    zeta: int,
    eta: int,
    start: int,
    stop: int,
) -> None: ...
def cell_residual(
    f: Floats,
    u: Floats,
    w: Floats,
    gamma: float,
    beta: float,
    averages: bool,
    out: Floats,
    start: int,
    stop: int,
) -> None: ...
def freeze(
    f: Floats,
    u: Floats,
    w: Floats,
    gamma: float,
    beta: float,
    averages: bool,
    work: Floats,
    start: int,
    stop: int,
) -> None: ...
def global_sweep(
    u: Floats, w: Floats, rhs: Floats | None, ell: float, work: Floats, start: int, stop: int
) -> None: ...
