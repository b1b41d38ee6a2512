"""Transforms of the values that make the level of the noise the same at every brightness."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tvcli.parallel.team import Team
from tvcli.picture.windows import Window
from tvcli.restore.measure.analysis import Channel, Guidance, analyse
from tvcli.restore.planes.split import Planes
from tvcli.solvers.base import Floats

FLOOR = 0.02
"""The logarithm's offset, as a share of the darkest part's brightness."""


@dataclass(frozen=True)
class Transform(ABC):
    """The integral of one over the noise's standard deviation, along the curve of brightness."""

    @abstractmethod
    def stabilise(self, values: Floats) -> Floats: ...

    @abstractmethod
    def unstabilise(self, stabilised: Floats) -> Floats:
        """The values that `stabilise` was given."""

    def invert(self, means: Floats) -> Floats:
        """The values whose transforms have these means, but for a factor that `KeepMeans` finds."""
        return self.unstabilise(means)

    def stabilised(self, channels: Sequence[Channel], guidance: Guidance) -> list[Channel]:
        """A colour group after the transform, with its noise measured again."""
        planes = [StabilisedPlanes(**vars(each.planes), transform=self) for each in channels]
        first, given = channels[0], [each.given for each in channels]
        return analyse(planes, given, first.team, first.on_trial, guidance)


@dataclass(frozen=True, kw_only=True)
class StabilisedPlanes(Planes):
    """A channel that is mixed from the transforms of the samples."""

    transform: Transform

    def read(
        self, index: int = 0, window: Window | None = None, team: Team | None = None
    ) -> Floats:
        def transformed(sample: int) -> Floats:
            planes = Planes(self.name, self.grid, self.channel, {sample: 1.0}, self.dtype)
            return self.transform.stabilise(planes.read(index, window, team))

        return np.asarray(sum(share * transformed(sample) for sample, share in self.mix.items()))


@dataclass(frozen=True)
class Logarithm(Transform):
    """For speckle. The offset keeps a pixel of zero finite."""

    offset: float

    @classmethod
    def of(cls, channel: Channel) -> Self:
        return cls(-FLOOR * float(channel.noise.measured_curve[0][0]))

    def stabilise(self, values: Floats) -> Floats:
        return np.log1p(np.maximum(values, 0) / -self.offset)

    def unstabilise(self, stabilised: Floats) -> Floats:
        return np.expm1(stabilised) * -self.offset
