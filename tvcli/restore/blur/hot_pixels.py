"""Find single pixels that stand out more sharply than the blur allows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tvcli.restore.measure.analysis import Channel
from tvcli.solvers.base import Floats

SIGNIFICANT = 7
"""A pixel must stand out by this many standard deviations of the noise."""
SAFETY = 2
"""It must also be this many times as sharp as the image of a point."""


@dataclass(frozen=True)
class HotPixels:
    """A pixel's excess is its step from the mean of its eight neighbours.

    Its base is the step from that mean on to the lowest pixel within two, or for a dead pixel to
    the highest. A blurred peak has a base in proportion to its excess, and a hot pixel has none.
    """

    sharpness: float
    """The greatest ratio of excess to base that the blur explains."""
    sigma: float
    """The noise at the typical brightness `middle`."""
    middle: float
    gain: float
    """The growth of the noise's variance above that."""

    @classmethod
    def of(cls, channel: Channel, psf: Floats) -> Self:
        point = np.pad(psf, [(2, 2) if size > 1 else (0, 0) for size in channel.planes.shape[-2:]])
        excess, means = _excess(point)
        places = np.nonzero(excess > 0.01 * point.max())
        bases = means[places] - _surroundings(point, places).min(axis=1)
        ratio = float(np.max(excess[places] / np.maximum(bases, 1e-9), initial=0))
        patches = channel.sample.patches
        # Sparse counts have less noise than one count, which is no defect.
        steps = np.diff(np.sort(patches[: 1 + len(patches) // 8], axis=None))
        sigma = max(channel.sigma, float(steps[steps > 0].min()) if steps.any() else 0)
        line = channel.variance_line
        middle, gain = (line.middle, max(line.slope, 0)) if line else (0, 0)
        return cls(max(1, SAFETY * ratio), sigma, middle, gain)

    def find(self, plane: Floats) -> NDArray[np.bool_]:
        excess, means = _excess(plane)
        found = np.abs(excess) > SIGNIFICANT * self.sigma
        if found.any():
            places = np.nonzero(found)
            excess, means, around = excess[places], means[places], _surroundings(plane, places)
            bases = np.where(excess > 0, means - around.min(axis=1), around.max(axis=1) - means)
            brightness = np.maximum(np.maximum(plane[places], means) - self.middle, 0)
            noise = np.hypot(self.sigma, np.sqrt(self.gain) * np.sqrt(brightness))
            found[places] = np.abs(excess) > self.sharpness * bases + SIGNIFICANT * noise
        return found


def _excess(plane: Floats) -> tuple[Floats, Floats]:
    """Each pixel's excess, and the mean of its neighbours."""
    padded = np.pad(plane, 1, "reflect")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    means = (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] - plane) / 8
    return plane - means, means


def _surroundings(plane: Floats, places: tuple[NDArray[np.intp], ...]) -> Floats:
    """The 5×5 pixels around each place, as a row."""
    return sliding_window_view(np.pad(plane, 2, "reflect"), (5, 5))[places].reshape(-1, 25)
