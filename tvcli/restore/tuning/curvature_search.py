"""Tune `curvature`'s λ, γ and β by their estimated risk, from the values typical of the content.

The content is the best TV weight over the noise: low for texture, and high for smooth shading. The
constants here were chosen on the Kodak photographs and on pictures from scikit-image.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from tvcli.noise import Risk
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.tuning.weight import tune
from tvcli.solvers.curvature import CurvatureSolver
from tvcli.solvers.curvature.coefficients import CurvatureCoefficients, Direction

Build: TypeAlias = Callable[[CurvatureCoefficients], CurvatureSolver]

ALONG_BETA, ALONG_GAMMA, ALONG_LAMBDA = (0.0, 0.0, 3.0), (-0.25, 1.6, 0.0), (0.75, 0.0, 0.0)
"""Along these the risk varies about equally and almost independently, so one pass tunes it."""
PHOTOGRAPHS = (0.2, 0.95)
"""In this range of content, under white noise, the typical values are within about 0.1 dB of the
best. Only β is then tuned, because a small sample judges λ and γ no better than the table does."""
WHITE = 0.1
"""Noise counts as white if neighbouring pixels have less correlation than this."""
PLAIN_PHOTOGRAPH = 0.72
"""Above this content the typical λ, which also has to suit smooth surfaces, is too large for a
photograph in proportion."""
SHORT_PIXELS, SHORT_STEP = 1 << 14, 1.5
CAUTION = 0.001
"""This is added to the second difference of the risk, since a small sample is noisy."""


def tuned(
    channel: Channel, content: float, build: Build, free: Sequence[Direction]
) -> CurvatureCoefficients:
    """The best coefficients. `free` holds `ALONG_BETA` and `ALONG_GAMMA` if they may be tuned."""
    start = CurvatureCoefficients.typical(channel.sigma, content)
    photograph = (
        PHOTOGRAPHS[0] < content < PHOTOGRAPHS[1]
        and abs(channel.noise.correlation) < WHITE
        and min(channel.planes.shape) > 1
        and channel.sample.patches.size >= SHORT_PIXELS
    )
    # A γ or β that the user gave may be far from the table's, whose λ then does not apply.
    if not (photograph and len(free) == 2):
        return _full_search(channel, start, build, [*free, ALONG_LAMBDA])
    start = replace(start, lambda_=start.lambda_ * min(1, PLAIN_PHOTOGRAPH / content))
    return _short_search(channel, start.tractable(channel.sigma), build)


def _full_search(
    channel: Channel, best: CurvatureCoefficients, build: Build, directions: Sequence[Direction]
) -> CurvatureCoefficients:
    """Minimise the risk along each direction in turn."""

    def trial(start: CurvatureCoefficients, direction: Direction, x: float) -> CurvatureSolver:
        moved = start.moved(direction, x).tractable(channel.sigma)
        return replace(build(moved), tol=0.02, max_iter=15)

    for direction in directions:
        x = tune(channel, partial(trial, best, direction), 1.0)
        best = best.moved(direction, x).tractable(channel.sigma)
    return best


def _short_search(
    channel: Channel, start: CurvatureCoefficients, build: Build
) -> CurvatureCoefficients:
    """Move β by at most one step, to the vertex of a parabola through three short trials."""
    risk = Risk(channel.sample, channel.noise, SHORT_PIXELS, channel.team)

    def moved(steps: float) -> CurvatureCoefficients:
        return start.moved(ALONG_BETA, SHORT_STEP**steps).tractable(channel.sigma)

    def score(steps: float) -> float:
        channel.on_trial()
        return risk.of(replace(build(moved(steps)), pre=6, post=6, tol=0.0, max_iter=1))

    below, middle, above = map(score, (-1, 0, 1))
    slope, bend = (above - below) / 2, max(above + below - 2 * middle, 0) + CAUTION
    return moved(-slope / max(bend, abs(slope)))
