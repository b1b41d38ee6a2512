from tvcli.solvers.base import Floats

FREQUENCIES: int

def convolve(
    spectra: Floats,
    taps: Floats,
    scratch: Floats,
    adjoint: bool,
    margin: int,
    start: int,
    stop: int,
) -> None: ...
