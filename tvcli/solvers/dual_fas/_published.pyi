from tvcli.solvers.base import Floats

def smooth(
    r: Floats,
    padded: Floats,
    mass: float,
    diffusion: float,
    gamma: float,
    alpha: float,
    scratch: Floats,
    start: int,
    stop: int,
) -> None: ...
