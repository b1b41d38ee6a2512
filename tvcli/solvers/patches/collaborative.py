"""Collaborative filtering of similar blocks, for noise of any spectrum, at several scales.

After Dabov, Foi, Katkovnik and Egiazarian, "Image denoising by sparse 3-D transform-domain
collaborative filtering", with the variances of Mäkinen, Azzari and Foi, "Collaborative filtering
of correlated noise", and the scales of Facciolo, Pierazzo and Morel, "Conservative scale
recomposition for multiscale denoising".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.patches import pyramid, transforms
from tvcli.solvers.patches.matching import BLOCK, STEP, Groups, Search, match
from tvcli.solvers.patches.shrinking import shrink

SCALES = 3
THRESHOLD = 2.7
"""The first pass zeroes the coefficients under this many standard deviations of their noise."""
WIENER_FACTOR = 0.7
"""The second pass assumes this share of the variance, since its pilot has lost some signal."""
SHIFT = STEP // 2
"""The first pass's references lie midway between the second's, so that their errors differ."""


class Covariances(NamedTuple):
    """The noise in the coefficients of each pass, at one scale."""

    haar: Floats
    cosines: Floats

    @classmethod
    def by_scale(cls, power: transforms.Power) -> list[Self]:
        """The covariances at each scale, finest first, for noise of this power spectrum."""
        frequencies = transforms.frequencies(32 << (SCALES - 1))
        spectrum, scales = power(frequencies[:, None], frequencies), []
        for _ in range(SCALES):
            bases = transforms.HAAR, transforms.COSINES
            scales.append(cls(*(transforms.covariances(spectrum, basis) for basis in bases)))
            spectrum = pyramid.halve_spectrum(spectrum)
        return scales


@dataclass(frozen=True, eq=False)
class NoisyStack:
    """One channel's slices in float32, padded by `pyramid.padded`, and their noise."""

    data: Floats
    covariances: Sequence[Covariances]
    """For this scale, and then for each coarser one."""
    variance: Callable[[Floats], Floats]
    """The factor on the covariances at each brightness."""

    def halved(self) -> Self:
        return type(self)(
            pyramid.padded(pyramid.halve(self.data)), self.covariances[1:], self.variance
        )

    def shifted(self) -> Self:
        """The stack with a mirrored border of SHIFT pixels."""
        border = [(0, 0), (SHIFT, SHIFT), (SHIFT, SHIFT)]
        return replace(self, data=np.pad(self.data, border, "symmetric"))

    def levels(self) -> Floats:
        """The factor on the covariances for each reference block."""
        cells = self.variance(pyramid.halve(pyramid.halve(self.data))).astype(np.float32)
        rows = cells[:, :-1] + cells[:, 1:]
        levels: Floats = (rows[..., :-1] + rows[..., 1:]) / 4
        return levels


def searches(volume: bool) -> tuple[Search, Search]:
    """Where each pass looks for matches."""
    return (Search(4, 5, 2), Search(6, 5, 3)) if volume else (Search(9), Search(12))


def count_scales(shape: tuple[int, ...]) -> int:
    """How many scales of a plane of this shape hold a whole block."""
    return sum(min(shape[-2:]) >= BLOCK << scale for scale in range(SCALES))


def filter_channels(
    channels: Sequence[NoisyStack], scales: int, team: Team, advance: Callable[[float], None]
) -> list[Floats]:
    """Denoise channels that all use the first one's matches.

    `advance` is told the share of the work that each step has done.
    """
    levels = [channels]
    while len(levels) < scales:
        levels.append([channel.halved() for channel in levels[-1]])
    size = sum(level[0].data.size for level in levels)

    def filter_scale(level: Sequence[NoisyStack]) -> list[Floats]:
        share = level[0].data.size / size / (2 * len(level))
        return _two_passes(level, team, lambda: advance(share))

    # The scales are independent, so a thread that waits at one can work at another.
    results = team.map(filter_scale, levels)
    del levels

    def combine(position: int) -> Floats:
        *finer, result = (scale[position] for scale in results)
        for fine in reversed(finer):
            pyramid.take_low_frequencies(fine, result)
            result = fine
        return result

    return team.map(combine, range(len(channels)))


def _two_passes(
    channels: Sequence[NoisyStack], team: Team, step_done: Callable[[], None]
) -> list[Floats]:
    """Threshold the groups, match again in the result, and shrink with that as the pilot."""
    near, far = searches(len(channels[0].data) > 1)
    groups: Groups | None = None
    pilots = []
    for channel in map(NoisyStack.shifted, channels):
        groups = groups or match(channel.data, near, team)
        factors, noise = channel.levels() * THRESHOLD**2, channel.covariances[0].haar
        pilot = shrink(channel.data, None, groups, noise, team, factors, transforms.HAAR)
        pilots.append(np.ascontiguousarray(pilot[:, SHIFT:-SHIFT, SHIFT:-SHIFT]))
        del pilot
        step_done()

    groups, results = match(pilots[0], far, team), []
    for channel in channels:
        factors, noise = channel.levels() * WIENER_FACTOR, channel.covariances[0].cosines
        results.append(shrink(channel.data, pilots.pop(0), groups, noise, team, factors))
        step_done()
    return results
