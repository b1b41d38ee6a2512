from tvcli.solvers.base import Floats

WIDEST: int
ROOM: int

def project(
    source: Floats, panels: Floats, target: Floats, width: int, start: int, stop: int
) -> None: ...
def convolve(
    source: Floats,
    panels: Floats,
    affine: Floats,
    target: Floats,
    adds: bool,
    room: Floats,
    width: int,
    start: int,
    stop: int,
) -> None: ...
