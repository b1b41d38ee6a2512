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
TRIAL_TOL = 0.02
PHOTOGRAPHS = (0.2, 0.95)
"""The range of content, which is the best TV weight over the noise, that gets the short search."""
WHITE = 0.1
"""Noise counts as white if neighbouring pixels have less correlation than this."""
SHORT_PIXELS, SHORT_STEP = 1 << 14, 1.5
CAUTION = 0.002
"""This is added to the second difference of the risk, since a small sample is noisy."""
PLAIN_PHOTOGRAPH = 0.62
"""Above this content the typical λ, which also has to suit smooth surfaces, is too large for a
photograph in proportion. The short search's constants were chosen on the Kodak photographs and on
pictures from scikit-image."""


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
        # A small sample judges λ no better than this rule does.
        start = replace(start, lambda_=start.lambda_ * min(1, PLAIN_PHOTOGRAPH / content))
        return _short_search(channel, start, build, directions)
    return _full_search(channel, start, build, [*directions, ALONG_LAMBDA])


def _full_search(
    channel: Channel, best: CurvatureCoefficients, build: Build, directions: Sequence[Direction]
) -> CurvatureCoefficients:
    """Minimise the risk along each direction in turn."""

    def trial(start: CurvatureCoefficients, direction: Direction, x: float) -> CurvatureSolver:
        moved = start.moved(direction, x).tractable(channel.sigma)
        return replace(build(moved), tol=TRIAL_TOL, max_iter=15)

    for direction in directions:
        x = tune(channel, partial(trial, best, direction), 1.0)
        best = best.moved(direction, x).tractable(channel.sigma)
    return best


def _short_search(
    channel: Channel, start: CurvatureCoefficients, build: Build, directions: Sequence[Direction]
) -> CurvatureCoefficients:
    """Move at most one step along each direction, by a parabola through three small trials.

    On a photograph the typical values are within about 0.1 dB of the best, so this is enough.
    """
    risk = Risk(channel.sample, channel.noise, SHORT_PIXELS, channel.team)

    def score(coefficients: CurvatureCoefficients) -> float:
        channel.on_trial()
        solver = build(coefficients.tractable(channel.sigma))
        return risk.of(replace(solver, tol=TRIAL_TOL, max_iter=4))

    best = start = start.tractable(channel.sigma)
    middle = score(start) if directions else 0.0
    for direction in directions:
        below, above = (score(start.moved(direction, x)) for x in (1 / SHORT_STEP, SHORT_STEP))
        slope, bend = (above - below) / 2, max(above + below - 2 * middle, 0) + CAUTION
        best = best.moved(direction, SHORT_STEP ** (-slope / max(bend, abs(slope))))
    return best.tractable(channel.sigma)
