from tvcli.solvers.base import Floats

SCRATCH_ROWS: int

def descend(
    equation: Floats,
    heights: Floats,
    widths: Floats,
    swept: Floats,
    coarse: Floats | None,
    scratch: Floats,
    start: int,
    stop: int,
) -> None: ...
def ascend(
    equation: Floats,
    heights: Floats,
    widths: Floats,
    swept: Floats,
    coarse: Floats | None,
    step: float,
    out: Floats,
    factor: float,
    keep: float,
    sums: Floats | None,
    scratch: Floats,
    start: int,
    stop: int,
) -> None: ...
