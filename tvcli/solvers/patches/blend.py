"""Keep the TV result where the picture is flat between sharp edges, as in drawings and stars.

TV is all but exact there, while a transform of blocks leaves ripples and dims single points.
"""

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.patches import pyramid

GENTLE = 0.2
"""A step between pixels counts as at most this many sigmas in the mean of gentle steps."""
EXPONENTS = 2.66, 3.43, -2.29
FLOORS = 1e-3, 1e-3, 1e-4
LOG_ODDS = 9.35
"""The odds for the filtered result are a product of powers of three local means: of gentle steps,
of all steps, and of their squares. They were fitted on simulated drawings and photographs."""


def filtered_share(tv: Floats) -> Floats:
    """The weight of the filtered result at each pixel of a padded stack in units of sigma.

    It is near 0 where a few large steps make up all of `tv`'s variation, and near 1 where many
    small ones do.
    """
    terms = zip(EXPONENTS, _local_means(tv), FLOORS, strict=True)
    log_odds = LOG_ODDS + sum(exponent * np.log(mean + floor) for exponent, mean, floor in terms)
    return pyramid.enlarge(pyramid.enlarge(0.5 + 0.5 * np.tanh(log_odds / 2)))


def _local_means(tv: Floats) -> list[Floats]:
    steps = np.zeros_like(tv)
    np.abs(np.diff(tv, axis=1), out=steps[:, :-1])
    steps[..., :-1] += abs(np.diff(tv, axis=2))

    def mean(values: Floats) -> Floats:
        cells = np.pad(pyramid.halve(pyramid.halve(values)), [(0, 0), (1, 1), (1, 1)], "edge")
        rows = cells[:, :-2] + 2 * cells[:, 1:-1] + cells[:, 2:]
        return (rows[..., :-2] + 2 * rows[..., 1:-1] + rows[..., 2:]) / 16

    return [mean(np.minimum(steps, GENTLE)), mean(steps), mean(np.square(steps, out=steps))]
