from tvcli.solvers.base import Floats

def measure(
    z: Floats,
    u: Floats,
    p: Floats,
    w0: float,
    w1: float,
    w2: float,
    alpha: float,
    anisotropic: bool,
    bounds: tuple[float, float] | None,
    derives: bool,
    sums: Floats,
    start: int,
    stop: int,
) -> None: ...
