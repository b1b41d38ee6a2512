"""Choose a channel's parameters by their estimated mean squared error."""

from tvcli.noise import Family, Risk
from tvcli.restore.measure.analysis import Channel
from tvcli.solvers.base import Solver
from tvcli.solvers.pdhg import Pdhg

TRIAL_TOL, TRIAL_ITERATIONS = 3e-3, 100
TRIAL_PIXELS, CHROMA_TRIAL_PIXELS = 1 << 16, 1 << 15
"""Chroma takes more iterations, and its error depends less on the weight."""
CHECK_PIXELS = 1 << 15
"""This many pixels serve to check a weight that was predicted with the noise."""
LEAST_CHECKED = 0.5
"""A weight below this many sigmas means that texture outweighs the noise. The risk's slope then
rests on how much of that texture was counted as noise, and is no guide."""
RESOLVED = 1e12
"""A sigma this many times above or below the data's range would overflow the risk's float32."""


def tv_weight(channel: Channel) -> float:
    """The TV weight of least error, whatever weight or strength was given. Call it once."""
    planes = channel.planes
    if not channel.sigma:
        return 0.0
    spacing = planes.grid.layout.spacing if planes.grid.volume else None

    def trial(weight: float) -> Solver:
        return Pdhg(weight=weight, tol=TRIAL_TOL, max_iter=TRIAL_ITERATIONS, spacing=spacing)

    if channel.noise.tv_weight is None or planes.grid.volume:
        smooth = planes.is_chroma or 1 in planes.shape[-2:]
        start = channel.sigma * (1.3 if smooth else 0.65) * (1 + channel.noise.correlation)
        return tune(channel, trial, start)
    weight = channel.noise.tv_weight * channel.sigma
    worth_checking = channel.noise.tv_weight > LEAST_CHECKED and not planes.is_chroma
    if worth_checking and (risk := _risk(channel, CHECK_PIXELS)):
        weight = risk.improved(_reported(channel, trial), weight)
    return weight


def tune(channel: Channel, family: Family, start: float) -> float:
    """The x > 0 for which `family(x)` has the least risk, within 20 times of `start`.

    It takes three or four trials from a fair start.
    """
    risk = _risk(channel, CHROMA_TRIAL_PIXELS if channel.planes.is_chroma else TRIAL_PIXELS)
    return risk.best(_reported(channel, family), start) if risk else start


def _risk(channel: Channel, pixels: int) -> Risk | None:
    """None if there is no noise to speak of, or nothing for it to hide."""
    low, high = channel.sample.extremes
    if not (high - low) / RESOLVED < channel.sigma < (high - low) * RESOLVED:
        return None
    return Risk(channel.sample, channel.noise, pixels, channel.team)


def _reported(channel: Channel, family: Family) -> Family:
    def solver(x: float) -> Solver:
        channel.on_trial()
        return family(x)

    return solver
