"""The noise of each channel of a picture, in the few figures that a user needs."""

from dataclasses import dataclass, fields
from typing import Any, Self

from tvcli.noise import Noise
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout, Pixels
from tvcli.restore.measure.analysis import Channel, analyse
from tvcli.restore.method import Method
from tvcli.restore.run.plan import start_plan
from tvcli.restore.smoothing import Smoothing
from tvcli.restore.tuning.weight import tv_weight

CORRELATED = 0.15
"""Noise is called correlated if the correlation between neighbours is above this."""
VARYING = 1.5
"""Noise is called varying if its most is over this many times its least."""


@dataclass(frozen=True)
class NoiseSummary:
    """One channel's noise. The last two fields are not among the figures that are reported."""

    plane: str
    sigma: float
    least_sigma: float
    most_sigma: float
    correlation: float
    weight: float
    kind: str
    noise: Noise
    is_phase: bool
    """Whether the channel is a phase of a Bayer mosaic."""

    @classmethod
    def of(cls, channel: Channel, is_phase: bool) -> Self:
        noise = channel.noise
        least, most = noise.span
        kind = "correlated" if noise.correlation > CORRELATED else "white"
        if not noise.sigma:
            kind = "none"
        elif noise.doubtful:
            kind = "doubtful"
        elif most > VARYING * least:
            kind += ", varying"
        figures = noise.sigma, least, most, noise.correlation, tv_weight(channel)
        return cls(channel.planes.name, *figures, kind, noise, is_phase)

    def figures(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)[:-2]}


def summarise(method: Method, pixels: Pixels, layout: Layout, team: Team) -> list[NoiseSummary]:
    """The channels are those that `method` would solve, in the same order."""
    plan = start_plan(method, pixels, layout, pixels.dtype)
    groups = plan.colour_groups(plan.source(pixels))
    channels = [
        each for group in groups for each in analyse(group, [Smoothing()] * len(group), team)
    ]
    return team.map(lambda channel: NoiseSummary.of(channel, plan.mosaic), channels)
