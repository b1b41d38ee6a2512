"""Measure each channel once, before any method chooses its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tvcli.noise import Noise, Sample, estimate
from tvcli.noise.sample import GLANCE, PIXELS
from tvcli.parallel.team import Team
from tvcli.restore.planes.split import Planes


@dataclass(frozen=True)
class Smoothing:
    """What the user asked of one channel, in the file's values. None leaves it to be measured."""

    sigma: float | None = None
    weight: float | None = None
    strength: float = 1.0


@dataclass(frozen=True)
class Channel:
    """What is known of one channel. All planes of a stack share it, and so share parameters."""

    planes: Planes
    given: Smoothing
    sample: Sample
    noise: Noise
    """The measured noise, at the level that the user gave if there is one."""
    team: Team
    on_trial: Callable[[], None]
    """To be called after each trial solve, so that the progress bar moves during a search."""

    @property
    def sigma(self) -> float:
        return self.noise.sigma


def unmeasured(
    group: Sequence[Planes], given: Sequence[Smoothing], team: Team, on_trial: Callable[[], None]
) -> list[Channel]:
    """A colour group for a method that has no use for the noise, and saves the time."""
    nothing = Sample(np.empty((0, 0, 0), np.float32))
    return [
        Channel(planes, asked, nothing, Noise(0.0), team, on_trial)
        for planes, asked in zip(group, given, strict=True)
    ]


def analyse(
    group: Sequence[Planes],
    given: Sequence[Smoothing],
    team: Team,
    on_trial: Callable[[], None] = lambda: None,
) -> list[Channel]:
    """Measure a colour group: one channel, or luma and then its two chromas."""
    # With the weight given, the noise is only reported, so a smaller sample will do.
    pixels = PIXELS if any(each.weight is None for each in given) else GLANCE
    first = Sample.of(group[0], pixels)

    def sample_beside(planes: Planes) -> Sample:
        return Sample.at(planes, first.places) if first.places else Sample.of(planes, pixels)

    samples = [first, *team.map(sample_beside, group[1:])]
    following = [sample.following(planes) for sample, planes in zip(samples, group, strict=True)]
    noises = estimate(samples, following, group[0].grid.layout.jpeg)
    return [
        Channel(
            planes,
            asked,
            sample,
            noise if asked.sigma is None else noise.with_sigma(asked.sigma),
            team,
            on_trial,
        )
        for planes, asked, sample, noise in zip(group, given, samples, noises, strict=True)
    ]
