from tvcli.solvers.base import Floats

def restrict(
    fine: Floats, coarse: Floats, down: Floats, across: Floats, row: Floats, start: int, stop: int
) -> None: ...
def prolong(
    coarse: Floats, fine: Floats, down: Floats, across: Floats, row: Floats, start: int, stop: int
) -> None: ...
