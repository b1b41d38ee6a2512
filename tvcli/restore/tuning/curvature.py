"""The automatic λ, γ and β of `curvature`, in the data's own units.

They follow from the best TV weight and the noise. The rule was fitted on crops of the free
photographs, in luma and in chroma, under white noise and under a simulated camera's.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tvcli.options.curvature import FLAT_GAMMA
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.tuning.weight import tune
from tvcli.solvers.curvature import CurvatureSolver

PHOTOGRAPH = 0.75
"""The best TV weight of an ordinary photograph, over its white noise."""
# These scored best under white noise, with a small charge for each cycle. The rows run from heavy
# texture to smooth shading, and λ and β are in units of the best TV weight squared.
#   plainness  λ      γ      β
TYPICAL = np.array([
    [0.35,    14.0,   0.3, 100.0],
    [0.76,     3.6,   2.0,   1.8],
    [0.92,     3.0,   3.4,   0.4],
    [1.06,     2.9,   6.2,   0.2],
    [1.21,     2.7,  11.0,   0.04],
    [1.38,     2.8,  26.0,   0.01],
    [2.30,     3.9, 150.0,   0.005],
])  # fmt: skip
MOST_GAMMA, MOST_CHROMA_GAMMA, LEAST_BETA = 150.0, 70.0, 0.003
"""Past these limits the picture gains little, and the solve takes many more cycles."""
PLAIN = 1.3
"""The `plainness` from which a search pays. On photographs it gains next to nothing."""
TRIAL_CYCLES = 6
SPOT_LAMBDA = 0.55
"""With λ under this times σ²√γ, outliers of the noise stay as spots."""


def plainness(weight: float, sigma: float, correlation: float) -> float:
    """By its best TV `weight`: 1 for a photograph, less for texture, and more for smooth shading.

    Noise whose neighbours have a `correlation` needs a larger weight whatever the picture is.
    """
    return weight / (PHOTOGRAPH * sigma * (1 + max(correlation, 0)))


@dataclass(frozen=True)
class Coefficients:
    lambda_: float
    gamma: float
    beta: float

    @classmethod
    def like_tv(cls, weight: float, sigma: float, correlation: float, *, chroma: bool) -> Self:
        """For a noisy picture whose best TV weight is `weight`."""
        plain = plainness(weight, sigma, correlation)
        known, *columns = np.log(TYPICAL.T)
        lambda_, gamma, beta = (math.exp(np.interp(math.log(plain), known, c)) for c in columns)
        # Coarse noise has wider spots, which need a larger λ, and gentler slopes.
        coarseness = 1 + max(correlation, 0)
        lambda_ *= coarseness**1.6
        gamma *= coarseness**0.4
        beta /= coarseness**2
        if chroma:  # The eye sees faint blotches that hardly cost PSNR, and a smaller β evens them.
            gamma, beta = min(gamma, MOST_CHROMA_GAMMA), beta / 2
        return cls(lambda_ * weight**2, min(gamma, MOST_GAMMA), max(beta, LEAST_BETA) * weight**2)

    @classmethod
    def nearly_linear(cls, sigma: float) -> Self:
        """The paper's multigrid converges only for coefficients as mild as these."""
        return cls(1.2 * sigma * sigma, 0.9, 1.7 * sigma * sigma)

    def smoother(self, factor: float) -> Self:
        """Towards a linear filter, which suits smooth shading, or for a factor under 1 away."""
        gamma = min(self.gamma * factor**0.6, MOST_GAMMA)
        return type(self)(self.lambda_ * factor**0.35, gamma, self.beta * factor**2)

    def tuned(self, channel: Channel) -> Self:
        """The weight does not tell flat shapes from curved shading, so try both on a sample."""

        def trial(factor: float) -> CurvatureSolver:
            return CurvatureSolver(**vars(self.smoother(factor)), tol=0.02, max_iter=TRIAL_CYCLES)

        return self.smoother(max(tune(channel, trial, 2.0), 0.7))

    def with_gamma(self, gamma: float, sigma: float) -> Self:
        """With a γ that was given, and a λ large enough for it."""
        least = SPOT_LAMBDA * math.sqrt(gamma) * sigma * sigma
        return replace(self, lambda_=max(self.lambda_, least), gamma=gamma)

    def __mul__(self, factor: float) -> Self:
        """The counterpart of multiplying a TV weight, which goes as √λ, by `factor`.

        γ grows too, since it would otherwise limit the smoothing of flat regions.
        """
        factor = min(factor, FLAT_GAMMA / self.gamma)
        return replace(self, lambda_=self.lambda_ * factor * factor, gamma=self.gamma * factor)
