from tvcli.solvers.base import Floats

TILE: int
DAMPING: float

def smooth(
    p: Floats,
    z: Floats | None,
    load: Floats | None,
    alpha: float,
    first_axis: int,
    sweeps: int,
    parity: int,
    start: int,
    stop: int,
) -> None: ...
