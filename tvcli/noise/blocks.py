"""The cosine spectra of small square blocks, gathered into a grid of frequency bands."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tvcli.noise import _kernels
from tvcli.noise.sample import Sample
from tvcli.solvers.base import Floats

SIDE = 32
EDGES = np.array([0, 2, 4, 7, 11, 16, 23, SIDE])
"""The limits of the bands along each axis. Cosine k has the frequency k/SIDE of the highest."""
BANDS = len(EDGES) - 1
BAND = np.repeat(np.arange(BANDS, dtype=np.intp), np.diff(EDGES))
"""The band of each cosine."""
COUNTS = np.outer(np.diff(EDGES), np.diff(EDGES)).astype(np.float32).ravel()
"""How many coefficients each pair of bands has, row by row."""
COUNTS[0] -= 1  # The mean is left out.
GLARE = 1e6
"""A block whose finest band has this power, in typical steps squared, holds an outlier."""

_cosines = np.cos(np.pi * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) / SIDE)
COSINES = (_cosines / np.linalg.norm(_cosines, axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True)
class Blocks:
    """Each array has a row for each block. Isolated spikes, such as hot pixels, are left out."""

    brightness: Floats
    """The mean, in the file's values."""
    power: Floats
    """The mean square coefficient in each pair of bands, in the square of the survey's unit."""
    steps: Floats
    """Four figures about the steps between neighbours: their kurtosis; the share that are zero;
    their energy in the quietest 8×8 part over the mean; and how much they stand out at every
    eighth column, as they do in a JPEG."""
    usable: NDArray[np.bool_]
    """False where a block is partly flat, clipped, missing or wild. Black counts as flat only if
    it fills the block, since it lies between sparse photons."""

    @classmethod
    def of(cls, sample: Sample, unit: float) -> Self:
        """Survey patches that are at least `SIDE` pixels high and wide."""
        planes = sample.patches.reshape(-1, *sample.patches.shape[-2:])
        tops, lefts = map(_starts, planes.shape[1:])
        count = len(planes) * len(tops) * len(lefts)
        brightness, flat = np.empty(count), np.empty(count, np.uint8)
        power, steps = np.zeros((count, BANDS**2), np.float32), np.empty((count, 4), np.float32)
        black = sample.extremes[0]
        _kernels.survey(
            planes, tops, lefts, unit, black, COSINES, BAND, brightness, power, steps, flat
        )
        power /= COUNTS
        usable = (flat == 0) & (steps[:, 1] < 1) & (power[:, -1] < GLARE)
        # Black beside something far brighter than its noise is a border, and not a lack of photons.
        usable &= (steps[:, 2] > 0) | ((brightness - black) / unit < 1.5 * np.sqrt(power[:, -1]))
        if sample.known is not None:
            known = sample.known.reshape(planes.shape)
            parts = [known[:, y : y + SIDE, x : x + SIDE] for y in tops for x in lefts]
            share = np.mean(parts, axis=(2, 3)).T.ravel()
            usable &= share > 0.75 * share.max()
            power[usable] /= share[usable, None]  # The values that fill gaps add no noise.
        return cls(brightness, power, steps, usable)

    def select(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        arrays = self.brightness, self.power, self.steps, self.usable
        return type(self)(*(array[chosen] for array in arrays))  # type: ignore[arg-type]


def typical_step(patches: Floats) -> float:
    """A unit for the survey that outliers do not move: a common step between unequal neighbours."""
    rows = patches.reshape(-1, patches.shape[-1])
    for stride in (len(rows) // 32 | 1, 1):  # A few rows nearly always have enough steps.
        steps = np.abs(np.diff(rows[::stride] / 2))
        if (steps := steps[steps > 0]).size >= SIDE:
            middle = 3 * steps.size // 4
            return float(np.partition(steps, middle)[middle])
    return float(patches.max()) / 2 - float(patches.min()) / 2 or 1.0


def _starts(size: int) -> NDArray[np.intp]:
    """Blocks cover the length evenly, and overlap where it is not a multiple of their side."""
    count = round(size / SIDE)
    return np.arange(count, dtype=np.intp) * (size - SIDE) // max(1, count - 1)
