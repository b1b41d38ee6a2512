"""A few of a sample's patches side by side, on which solvers and the network are tried."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvcli.noise.sample import Sample
from tvcli.solvers.base import Floats

LAG = 6
"""Patches are ranked by differences this far apart, where the picture outweighs the noise."""


@dataclass(frozen=True)
class Guide:
    """Some patches of a channel, and what the network removed from each."""

    sample: Sample
    removed: Floats

    @classmethod
    def of(cls, sample: Sample, chosen: NDArray[np.intp], removed: Floats) -> Self:
        """`removed` has the chosen patches side by side."""
        parts = np.split(removed, len(chosen), _long_axis(sample.patches))
        known = None if sample.known is None else sample.known[chosen]
        return cls(Sample(sample.patches[chosen], known), np.array(parts))

    @property
    def change(self) -> float:
        """The root mean square of what was removed."""
        return _rms(self.removed)

    @property
    def left(self) -> Floats:
        """The patches as the network left them."""
        return self.sample.patches - self.removed

    @property
    def contrast(self) -> float:
        """The standard deviation of what was left."""
        return _rms(self.left - self.left.mean(dtype=np.float64))


def representative(sample: Sample, pixels: int) -> NDArray[np.intp]:
    """As many patches as `pixels` allows, evenly spaced from the plainest to the busiest."""
    patches = sample.patches
    total = len(patches)
    count = min(total, max(1, pixels // patches[0].size))
    steps = np.diff(np.moveaxis(patches, _long_axis(patches), 1)[:, ::LAG], axis=1)
    order = np.argsort(np.abs(steps).reshape(total, -1).sum(axis=1, dtype=np.float64))
    return np.asarray(order[(2 * np.arange(count) + 1) * total // (2 * count)])


def joined(patches: Floats) -> Floats:
    """Shift each patch to meet the one before it, since a step between them would be smoothed."""
    ends = np.moveaxis(patches, _long_axis(patches), 0)[[0, -1]].reshape(2, len(patches), -1)
    first, last = ends.mean(axis=2, dtype=np.float64)
    offsets = np.cumsum(first - np.append(0, last[:-1])).astype(patches.dtype)
    return side_by_side((patches.T - offsets).T)


def side_by_side(patches: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(np.concatenate(list(patches), _long_axis(patches)))


def _rms(values: Floats) -> float:
    largest = float(np.abs(values).max())  # The squares themselves could overflow.
    return largest and largest * float(np.sqrt(np.square(values / largest).mean()))


def _long_axis(patches: NDArray[Any]) -> int:
    return -1 if patches.shape[-1] >= patches.shape[-2] else -2
