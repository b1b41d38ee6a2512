from tvcli.solvers.base import Floats

TILE: int
DAMPING: float

def smooth(
    p: Floats,
    z: Floats | None,
    load: Floats | None,
    alpha: float,
    axis: int,
    parity: int,
    start: int,
    stop: int,
) -> None: ...
