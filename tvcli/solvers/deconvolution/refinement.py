"""The second stage of deconvolution, which brings back the texture that the penalty flattened.

A nearly exact inverse of the blur restores all detail, along with strong coloured noise of a known
spectrum. A Wiener filter in sliding DCT blocks then keeps those coefficients that the first stage's
picture shows to be signal. Dabov, Foi, Katkovnik and Egiazarian do the same with groups of blocks
in "Image restoration by sparse 3D transform-domain collaborative filtering" (2008).
"""

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.deconvolution.domain import Domain
from tvcli.solvers.patches import block_variances, shrink_sliding

CAUTION = 1.2
"""The filter takes the noise to have this many times its variance."""


def refine(u: Floats, residual: Floats, noise: Floats | float, domain: Domain, team: Team) -> None:
    """Improve `u` in place. `residual` is f − Ku where f was observed, else 0, and is overwritten.

    All is in units of the picture's contrast. `noise` is the power spectrum of the noise in f.
    """
    gain = np.abs(domain.transfer) ** 2
    damping = 1 / (gain + noise)
    power = noise * gain * damping**2
    del gain
    spectrum = domain.spectrum()
    domain.forward(residual, spectrum)
    spectrum *= domain.transfer.conj() * damping
    domain.inverse(spectrum, residual)
    residual += u

    # A slice of a volume holds the noise of every frequency along Z.
    in_plane = power.mean(axis=0) if u.ndim == 3 else power
    variances = CAUTION * block_variances(in_plane, u.shape[-1])
    del spectrum, damping, power, in_plane
    slices = zip(u[domain.frame[0]], residual[domain.frame[0]], strict=True)
    for pilot, sharp in slices if u.ndim == 3 else [(u, residual)]:
        pilot[...] = shrink_sliding(sharp, variances, team, pilot)
