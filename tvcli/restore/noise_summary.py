"""The noise of each channel of a picture, in the few figures that a user needs."""

from dataclasses import dataclass
from typing import Self

from tvcli.restore import samples
from tvcli.restore.analysis import Channel, Smoothing, analyse
from tvcli.restore.layout import Layout, Pixels
from tvcli.restore.planes import Grid, colour_groups, split
from tvcli.restore.weight import tv_weight
from tvcli.solvers.team import Team

CORRELATED = 0.15
VARYING = 1.5
"""Sampling error and texture leave the most and the least of uniform noise closer than this."""


@dataclass(frozen=True)
class Summary:
    plane: str
    sigma: float
    least_sigma: float
    most_sigma: float
    correlation: float
    weight: float
    kind: str

    @classmethod
    def of(cls, channel: Channel) -> Self:
        noise = channel.noise
        least, most = noise.span
        kind = "correlated" if noise.correlation > CORRELATED else "white"
        if not noise.sigma:
            kind = "none"
        elif noise.doubtful:
            kind = "doubtful"
        elif most > VARYING * least:
            kind += ", varying"
        name = channel.planes.name
        return cls(name, noise.sigma, least, most, noise.correlation, tv_weight(channel), kind)


def summarise(pixels: Pixels, layout: Layout, color: str, team: Team) -> list[Summary]:
    """The channels are those that a restoring command would solve, in the same order."""
    planes = split(Grid(pixels, layout), color, samples.working_type(pixels.dtype))
    groups = [analyse(group, [Smoothing()] * len(group), team) for group in colour_groups(planes)]
    return team.map(Summary.of, [channel for group in groups for channel in group])
