from tvcli.solvers.base import Floats

def diffuse(
    u: Floats,
    p: Floats,
    alpha: float,
    rho: float,
    tau: float,
    out: Floats,
    scratch: Floats,
    start: int,
    stop: int,
) -> None: ...
