"""Fill holes so that the blocks around them have few large DCT coefficients.

From a smooth fill, each pass shrinks the coefficients of overlapping blocks, and copies the average
of the blocks into the holes. The threshold falls from pass to pass, so strong edges are continued
first and fine texture last. Guleryuz, "Nonlinear approximation based image recovery using adaptive
sparse reconstructions and iterated denoising" (2006).
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.solvers.base import Floats, Problem, Solver, Step, Steps
from tvcli.solvers.inpainting import _blocks
from tvcli.solvers.inpainting.smooth import fill_smoothly, positions, subtract_trend
from tvcli.solvers.scaling import Scale
from tvcli.solvers.team import Team

SIDE = 16
STRIDES = (7, 5)
"""A pass takes only the blocks on a lattice this coarse, which shifts from pass to pass."""
DECAY = 0.88
"""The threshold starts at the contrast, and falls by this factor with each pass."""
LOWEST = 1e-4
"""The last threshold as a share of the contrast. Its fourth power must still fit float32."""
UNTESTED = 18
"""The passes before the stopping test starts. Until then, faint detail has not had its turn."""
OVER_RELAXATION = 1.8
BAND = 16
"""The strips of blocks in one task. Every second task is far enough apart to run at once."""


@dataclass(frozen=True, kw_only=True)
class Inpainting(Solver):
    """It stops when a pass changes the holes by an RMS of `tol` times the contrast."""

    contrast: float
    """The standard deviation of the whole channel."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The range of the known values, which the fill does not leave."""
    widest: int = 0
    """The width of the widest hole in pixels, which tiles must see across."""
    model: str = field(default="dct", init=False)
    tol: float = 0.01
    max_iter: int = 100

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data, known = problem.data, problem.known
        if known is None or known.all() or not known.any():
            yield Step(0, 0.0, {"change": 0.0}, lambda: data)
            return "stalled"
        scale = Scale(Scale.of(data, team).offset, self.contrast or 1.0, data.dtype)
        u = scale.normalise(data, np.float32)
        fill_smoothly(u, known)
        holes = positions(~known)
        # Shrinking a slope would turn it into stairs, so the blocks see only what the trend leaves.
        trend = u[holes]
        subtract_trend(u)
        trend -= u[holes]

        def picture() -> Floats:
            image = data.copy()
            image[holes] = scale.restore(u[holes] + trend).clip(*self.bounds)
            return image

        if min(u.shape) < SIDE:  # no block fits, as in a signal
            yield Step(0, 0.0, {"change": 0.0}, picture)
            return "stalled"
        yield Step(0, math.inf, {}, picture, picture)
        blocks = _Blocks(u, ~known, team)
        done = 0
        while True:
            threshold = max(DECAY**done, LOWEST)
            blocks.shrink(threshold, done)
            moved = _blocks.update(u, blocks.sums, blocks.weights, *holes, OVER_RELAXATION)
            change = OVER_RELAXATION * math.sqrt(moved / len(holes[0]))
            done += 1
            measures = {"change": change, "threshold": threshold * scale.unit}
            yield Step(done, change if done > UNTESTED else math.inf, measures, picture, picture)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # u, the sums, the weights, three masks, the picture, and the lists of a plane of holes.
        return 15 + 2 * data.itemsize + 16

    def overlap(self, grey_level: float) -> int:
        return 3 * SIDE + self.widest


class _Blocks:
    """The blocks of `u` that hold a missing pixel, and their weighted sum after shrinkage."""

    def __init__(self, u: Floats, missing: NDArray[np.bool_], team: Team) -> None:
        self._u, self._team = u, team
        # These are transposed. Their rows have spare length, or a height that is a power of two
        # would put a whole strip into the same few cache lines.
        self.sums, self.weights = np.zeros((2, u.shape[1], len(u) + SIDE), np.float32)
        gaps = _any_within_side(missing)
        self._masks = gaps.view(np.uint8), _any_within_side(gaps.T).T.view(np.uint8)
        steps = np.arange(SIDE)
        dct = np.cos(np.pi * np.outer(steps, steps + 0.5) / SIDE)
        dct /= np.linalg.norm(dct, axis=1, keepdims=True)
        self._dct = np.array([dct, dct.T], np.float32)

    def shrink(self, threshold: float, number: int) -> None:
        """Add up the blocks on the lattice of pass `number`."""
        down, across = STRIDES
        last = len(self._u) - SIDE
        rows = np.arange(-(3 * number % down), last + down, down, dtype=np.intp)
        tops, offsets = rows.clip(0, last), -((2 * (rows // down) + number) % across)
        arrays = (self._u, self.sums, self.weights, *self._masks, self._dct)

        def band(part: slice) -> None:
            scratch = np.empty((3, self._u.shape[1], SIDE), np.float32)
            _blocks.shrink(*arrays, threshold, tops[part], offsets[part], across, scratch)

        bands = [slice(at, at + BAND) for at in range(0, len(rows), BAND)]
        self._team.map(band, bands[::2])
        self._team.map(band, bands[1::2])


def _any_within_side(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether `mask` is true in this row or in any of the 15 below it."""
    for shift in (1, 2, 4, 8):
        mask = mask[:-shift] | mask[shift:]
    return mask
