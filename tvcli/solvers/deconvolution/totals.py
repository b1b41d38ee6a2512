"""Give a deconvolved frame the total light of the blurred one."""

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.blur import Blur


def with_total_light(u: Floats, blurred: Floats, psf: Floats, team: Team) -> Floats:
    """A copy of the positive frame `u`, times a smooth factor that gives it the sum of `blurred`.

    The two differ because light crosses the edges of the frame. The factor is a Richardson-Lucy
    step with mirrored edges. It is the same for all slices, and depends only on what is near, so
    tiles agree with each other.
    """
    sharp = u
    if u.ndim == 3:
        # Each slice of the PSF counts as often as it links two slices of the stack.
        links = np.maximum(len(u) - abs(np.arange(len(psf)) - len(psf) // 2), 0)
        sharp, blurred, psf = u.sum(axis=0), blurred.sum(axis=0), np.einsum("z,zyx", links, psf)
    blur = Blur(psf / psf.sum(), sharp.shape, u.dtype, team)
    factor, wanted = np.empty(sharp.shape, u.dtype), np.maximum(blurred, 0)
    blur.apply(sharp, factor)
    if u.ndim == 3:
        # The haze of an object depends on its depth, so only the sums over wide areas can agree.
        side = np.array(psf.shape) | 1
        box = Blur(np.full(side, 1 / side.prod()), sharp.shape, u.dtype, team)
        box.apply(factor, factor)
        box.apply(wanted, wanted)
    np.divide(wanted, np.maximum(factor, sharp.min(), out=factor), out=factor)
    if u.ndim == 3:
        box.adjoint(factor, factor)
    blur.adjoint(factor, factor)
    return u * np.maximum(factor, 0, out=factor)
