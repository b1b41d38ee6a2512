from tvcli.solvers.base import Floats

def linearise(
    z: Floats,
    u: Floats,
    v: Floats,
    beta: float,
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
def move(u: Floats, v: Floats, start: int, stop: int) -> None: ...
