from tvcli.solvers.base import Floats

TILE: int
DAMPING: float

def smooth(
    z: Floats,
    load: Floats | None,
    p: Floats,
    alpha: float,
    axis: int,
    parity: int,
    start: int,
    stop: int,
) -> None: ...
