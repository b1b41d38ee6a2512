"""Choose a channel's parameters by their estimated mean squared error."""

from tvcli.noise.risk import Family, GuidedRisk, Risk, SteinRisk
from tvcli.restore.measure.analysis import Channel
from tvcli.solvers.base import Solver
from tvcli.solvers.grids import is_signal
from tvcli.solvers.pdhg import Pdhg

TRIAL_TOL, TRIAL_ITERATIONS = 3e-3, 100
TRIAL_PIXELS, CHROMA_TRIAL_PIXELS = 1 << 16, 1 << 15
"""Chroma takes more iterations, and its error depends less on the weight."""
USUAL_START = 0.65
"""The weight at which a search starts, as a multiple of what can be removed."""
SMOOTH_START = 1.3
"""The same for chroma and for signals, which have less detail."""
MOST_SIGMAS = 10
"""No search ends at a weight of more sigmas than this."""
RESOLVED = 1e12
"""A sigma this many times above or below the data's range would overflow the risk's float32."""


def tv_weight(channel: Channel) -> float:
    """The TV weight of least error, whatever weight or strength was given."""
    planes = channel.planes
    if not channel.sigma:
        return 0.0
    spacing = planes.grid.spacing

    def trial(weight: float) -> Solver:
        return Pdhg(weight=weight, tol=TRIAL_TOL, max_iter=TRIAL_ITERATIONS, spacing=spacing)

    low, high = channel.sample.extremes
    if channel.guide and channel.sigma > high - low:
        return MOST_SIGMAS * channel.sigma  # A given level says that the whole picture is noise.
    smooth = planes.is_chroma or is_signal(planes.shape)
    factor = (SMOOTH_START if smooth else USUAL_START) * (1 + channel.noise.correlation)
    return tune(channel, trial, factor * channel.removable)


def tune(channel: Channel, family: Family, start: float) -> float:
    """The x > 0 for which `family(x)` has the least risk, within 20 times of `start`.

    It takes three or four trials from a fair start.
    """

    def reported(x: float) -> Solver:
        channel.on_trial()
        return family(x)

    low, high = channel.sample.extremes
    if not (high - low) / RESOLVED < channel.sigma < (high - low) * RESOLVED:
        return start
    pixels = CHROMA_TRIAL_PIXELS if channel.planes.is_chroma else TRIAL_PIXELS
    return risk_of(channel, pixels).best(reported, start)


def risk_of(channel: Channel, pixels: int) -> Risk:
    """The estimate of a solver's error on about so many of the channel's pixels."""
    if channel.guide:
        return GuidedRisk(channel.guide, channel.sigma, pixels, channel.team)
    return SteinRisk(channel.sample, channel.sigma, pixels, channel.team)
