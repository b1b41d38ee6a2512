from tvcli.solvers.base import Floats
from tvcli.solvers.tv.wavefront import Region

def advance(
    z: Floats,
    u: Floats,
    u_bar: Floats | None,
    p: Floats,
    w0: float,
    w1: float,
    w2: float,
    radius: float,
    anisotropic: bool,
    steps: Floats,
    region: Region,
) -> None: ...
