"""λ, γ and β in the data's own units: their typical values, and the limits of tuning."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tvcli.options.curvature import FLAT_GAMMA

Direction: TypeAlias = tuple[float, float, float]
"""The powers of a common factor by which λ, γ and β are multiplied."""

# These scored best against the clean image, for noise of unit variance. The rows run from heavy
# texture to smooth shading, and the picture's best TV weight says which row applies.
#   TV weight    λ      γ      β
TYPICAL = np.array([
    [0.25,      1.0,   0.3,  10.0],
    [0.50,      1.3,   1.2,   1.0],
    [0.66,      1.4,   3.0,   0.2],
    [0.75,      1.7,   5.5,   0.09],
    [0.88,      2.3,  12.0,   0.02],
    [1.10,      5.0,  50.0,   0.01],
    [1.75,     12.0, 150.0,   0.02],
])  # fmt: skip
PHOTOGRAPH = 0.75
"""The best TV weight of an ordinary photograph, over its noise."""

# Tuning stays where the solver is quick: past these it gains little and costs many cycles.
MOST_GAMMA, LEAST_BETA = 300.0, 0.01
SPOT_LAMBDA = 0.55
"""With λ under this times √γ, outliers of the noise stay as spots. A spot appears abruptly as
the noise varies, so a risk estimate cannot see it."""


@dataclass(frozen=True)
class CurvatureCoefficients:
    lambda_: float
    gamma: float
    beta: float

    @classmethod
    def typical(cls, sigma: float, content: float = PHOTOGRAPH) -> "CurvatureCoefficients":
        """For noise `sigma`, on a picture whose best TV weight is `content` times that."""
        contents, *columns = np.log(TYPICAL.T)
        lambda_, gamma, beta = (
            math.exp(np.interp(math.log(content), contents, column)) for column in columns
        )
        return cls(lambda_ * sigma * sigma, gamma, beta * sigma * sigma)

    def moved(self, direction: Direction, factor: float) -> "CurvatureCoefficients":
        """Each coefficient times `factor` to its own power."""
        lambda_, gamma, beta = (factor**power for power in direction)
        return CurvatureCoefficients(self.lambda_ * lambda_, self.gamma * gamma, self.beta * beta)

    def stronger(self, strength: float) -> "CurvatureCoefficients":
        """The counterpart of multiplying a TV weight, which goes as √λ, by `strength`.

        γ grows too, since it would otherwise limit the smoothing of flat regions.
        """
        return self.moved((2, 1, 0), min(strength, FLAT_GAMMA / self.gamma))

    def tractable(self, sigma: float) -> "CurvatureCoefficients":
        """The nearest coefficients that tuning may choose for noise `sigma`."""
        gamma, variance = min(self.gamma, MOST_GAMMA), sigma * sigma
        lambda_ = max(self.lambda_, SPOT_LAMBDA * math.sqrt(gamma) * variance)
        return CurvatureCoefficients(lambda_, gamma, max(self.beta, LEAST_BETA * variance))
