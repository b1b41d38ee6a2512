from tvcli.solvers.base import Floats

def linearise(
    z: Floats,
    u: Floats,
    p: Floats,
    alpha: float,
    rho: float,
    newton: float,
    anisotropic: bool,
    b: Floats,
    w: Floats,
    scratch: Floats,
    start: int,
    stop: int,
) -> None: ...
def update(
    u: Floats, p: Floats, alpha: float, rho: float, anisotropic: bool, start: int, stop: int
) -> None: ...
def extrapolate(u: Floats, previous: Floats, beta: float, start: int, stop: int) -> None: ...
