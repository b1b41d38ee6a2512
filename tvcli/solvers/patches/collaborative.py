"""Collaborative filtering of similar blocks, for noise of any spectrum.

After Dabov, Foi, Katkovnik and Egiazarian, "Image denoising by sparse 3-D
transform-domain collaborative filtering", with the variances of Mäkinen, Azzari and Foi,
"Collaborative filtering of correlated noise".
"""

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.patches.matching import Search, match
from tvcli.solvers.patches.shrinking import shrink

THRESHOLD = 2.7
"""Coefficients under this many standard deviations of their noise become zero."""
WIENER_FACTOR = 0.7
"""The second pass assumes this share of the variance, since its pilot has lost some signal."""


def search(volume: bool) -> Search:
    """Where matches are sought."""
    return Search(5, 5, 3) if volume else Search(8)


def filter_patches(stack: Floats, covariances: Floats, variances: Floats, team: Team) -> Floats:
    """Denoise a float32 stack whose sides are multiples of 4, and at least 12.

    `variances` is the factor on `covariances` in each cell of 4×4 pixels. A single plane gets only
    the threshold. The network that follows does more for it than a second pass, but it sees one
    slice at a time.
    """
    rows = variances[:, :-1] + variances[:, 1:]
    levels = (rows[..., :-1] + rows[..., 1:]) / 4
    reach = search(len(stack) > 1)
    pilot = shrink(stack, None, match(stack, reach, team), covariances, team, THRESHOLD**2 * levels)
    if len(stack) == 1:
        return pilot
    return shrink(
        stack, pilot, match(pilot, reach, team), covariances, team, WIENER_FACTOR * levels
    )
