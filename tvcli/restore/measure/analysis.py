"""Measure each channel once, before any method chooses its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from tvcli.noise import Noise, Sample, estimate
from tvcli.noise.correction import corrected
from tvcli.noise.sample import GLANCE, PIXELS
from tvcli.noise.strip import Guide
from tvcli.parallel.team import Team
from tvcli.picture.layout import JpegTables
from tvcli.picture.value_range import ValueRange
from tvcli.restore.measure.variance_line import VarianceLine
from tvcli.restore.planes.split import Planes
from tvcli.restore.smoothing import Smoothing

Guidance: TypeAlias = Literal["search", "level"] | None
"""What the network is asked for: a guide for a search, the level alone, or nothing."""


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
    guide: Guide | None = None
    """None for a signal, where a weight was given, and for a method that asks for none."""

    @property
    def sigma(self) -> float:
        return self.noise.sigma

    @property
    def removable(self) -> float:
        """The root mean square of what can be removed. In a JPEG it may be more than the noise."""
        return self.guide.change if self.guide else self.sigma

    @property
    def jpeg(self) -> JpegTables | None:
        return self.planes.grid.layout.jpeg

    @cached_property
    def values(self) -> ValueRange:
        """Those of all its planes. This reads every pixel."""
        return ValueRange.of(self.planes.blocks())

    @cached_property
    def variance_line(self) -> VarianceLine | None:
        return VarianceLine.of(self.sample, self.noise)

    @property
    def grey_level(self) -> float:
        """A step too small to see: an 8-bit file's own, or 1/255 of the range of the sample."""
        (low, high), step = self.sample.extremes, self.planes.full_scale / 255
        if self.planes.grid.pixels.dtype.itemsize == 1:
            return step
        return high / 255 - low / 255 or step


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
    guidance: Guidance = "search",
) -> list[Channel]:
    """Measure a colour group: one channel, or luma and then its two chromas."""
    # With the weight given, the noise is only reported, so a smaller sample will do.
    automatic = any(each.weight is None for each in given)
    pixels = PIXELS if automatic else GLANCE
    first = Sample.of(group[0], pixels)

    def sample_beside(planes: Planes) -> Sample:
        return Sample.at(planes, first.places) if first.places else Sample.of(planes, pixels)

    samples = [first, *team.map(sample_beside, group[1:])]
    following = [sample.following(planes) for sample, planes in zip(samples, group, strict=True)]
    jpeg = group[0].grid.layout.jpeg
    noises: Sequence[Noise] = [
        noise if asked.sigma is None else replace(noise.with_sigma(asked.sigma), given=True)
        for noise, asked in zip(estimate(samples, following, jpeg), given, strict=True)
    ]
    guides: Sequence[Guide | None] = [None] * len(group)
    if automatic and guidance:
        noises, guides = corrected(samples, noises, jpeg, team, for_search=guidance == "search")
    return [
        Channel(planes, asked, sample, noise, team, on_trial, guide)
        for planes, asked, sample, noise, guide in zip(
            group, given, samples, noises, guides, strict=True
        )
    ]
