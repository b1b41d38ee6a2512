from tvcli.solvers.base import Floats

ON_CIRCLE: float

def restrict(
    p: Floats,
    z: Floats | None,
    load: Floats | None,
    alpha: float,
    coarse: Floats,
    scratch: Floats,
    start: int,
    stop: int,
) -> None: ...
def prolong(
    delta: Floats, p: Floats, alpha: float, scratch: Floats, start: int, stop: int
) -> None: ...
def extrapolate(
    p: Floats, old: Floats, beta: float, alpha: float, start: int, stop: int
) -> None: ...
