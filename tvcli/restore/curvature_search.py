"""Tune `curvature`'s λ, γ and β by their estimated risk, from the values typical of the content."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from tvcli.noise import Risk
from tvcli.restore.analysis import Channel
from tvcli.restore.weight import tune
from tvcli.solvers.curvature import CurvatureSolver
from tvcli.solvers.curvature.coefficients import CurvatureCoefficients, Direction

Build: TypeAlias = Callable[[CurvatureCoefficients], CurvatureSolver]

ALONG_BETA, ALONG_GAMMA, ALONG_LAMBDA = (0.0, 0.0, 3.0), (-0.25, 1.6, 0.0), (0.75, 0.0, 0.0)
"""Along these the risk varies about equally and almost independently, so one pass tunes it."""
PHOTOGRAPHS = (0.2, 1.15)
"""The range of the best TV weight of a photograph, over its white noise."""
WHITE = 0.1
"""Noise counts as white if neighbouring pixels have less correlation than this."""
SHORT_PIXELS, SHORT_STEP = 1 << 14, 1.5
PLAIN_PHOTOGRAPH = 0.62
"""Above this content the typical λ, which also has to suit smooth surfaces, is too large for a
photograph in proportion. It was fitted on the Kodak photographs and on four from scikit-image."""


def tuned(
    channel: Channel, content: float, build: Build, directions: Sequence[Direction]
) -> CurvatureCoefficients:
    """The best coefficients for a channel whose best TV weight is `content` times its noise.

    λ is always chosen. `directions` are those of `ALONG_BETA` and `ALONG_GAMMA` that are free.
    """
    start = CurvatureCoefficients.typical(channel.sigma, content)
    photograph = (
        PHOTOGRAPHS[0] < content < PHOTOGRAPHS[1]
        and abs(channel.noise.correlation) < WHITE
        and min(channel.planes.shape) > 1
        and channel.sample.patches.size >= SHORT_PIXELS
    )
    if photograph:
        # Short trials misjudge λ, so it is not searched.
        start = replace(start, lambda_=start.lambda_ * min(1, PLAIN_PHOTOGRAPH / content))
        return _short_search(channel, start, build, directions)
    return _full_search(channel, start, build, [*directions, ALONG_LAMBDA])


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
    channel: Channel, start: CurvatureCoefficients, build: Build, directions: Sequence[Direction]
) -> CurvatureCoefficients:
    """Move at most one step along each direction, by a parabola through three short trials.

    On a photograph the typical values are within about 0.1 dB of the best, so this is enough.
    """
    risk = Risk(channel.sample, channel.noise, SHORT_PIXELS, channel.team)

    def score(coefficients: CurvatureCoefficients) -> float:
        channel.on_trial()
        return risk.of(replace(build(coefficients), pre=6, post=6, tol=0.0, max_iter=1))

    best, middle = start, score(start)
    for direction in directions:
        below, above = (score(start.moved(direction, x)) for x in (1 / SHORT_STEP, SHORT_STEP))
        slope, bend = (above - below) / 2, above + below - 2 * middle
        if slope:
            best = best.moved(direction, SHORT_STEP ** (-slope / max(bend, abs(slope))))
    return best.tractable(channel.sigma)
