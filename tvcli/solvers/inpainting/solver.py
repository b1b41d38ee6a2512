"""Fill holes so that the blocks around them have few large Fourier coefficients.

From a smooth fill, each pass shrinks the coefficients of overlapping blocks, and moves the holes
towards the average of the blocks. The threshold falls from pass to pass, so strong edges are
continued first and fine texture last. Guleryuz does so with the DCT in "Nonlinear approximation
based image recovery using adaptive sparse reconstructions and iterated denoising" (2006).
Lone holes, which would need all the blocks for a few pixels, are kriged instead.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Problem, Solver, Step, Steps
from tvcli.solvers.blur.operator import Margin
from tvcli.solvers.inpainting import _blocks
from tvcli.solvers.inpainting.kriging import Positions, are_lone, krige
from tvcli.solvers.inpainting.smooth import fill_smoothly, positions, subtract_trend
from tvcli.solvers.scaling import Scale

SIDE = 16
STRIDE = 8
"""A pass takes only the blocks on a lattice this coarse, which shifts from pass to pass."""
WINDOW_POWER = 1.5
"""The window is this power of half a cosine wave."""
FIRST_THRESHOLD = 0.6
"""As a share of the contrast."""
DECAY = 0.88
"""The threshold falls by this factor with each pass."""
LAST_THRESHOLD = 1e-6
UNTESTED = 18
"""The passes before the stopping test starts. Until then, faint detail has not had its turn."""
OVER_RELAXATION = 2.4
MOMENTUM = 0.6
"""The iteration is stable while the over-relaxation is below 2·(1 + MOMENTUM)."""
BAND = 128
"""The rows in one task. Every second task is far enough apart to run at once."""


@dataclass(frozen=True, kw_only=True)
class Inpainting(Solver):
    """It stops when a pass changes the holes by an RMS of `tol` times the contrast."""

    contrast: float
    """The standard deviation of the whole channel."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The range of the known values, which the fill does not leave."""
    widest: int = 0
    """The width of the widest hole in pixels, which tiles must see across."""
    model: str = field(default="blocks", init=False)
    tol: float = 0.01
    max_iter: int = 100

    def iterate(self, problem: Problem, team: Team) -> Steps:
        data, known = problem.data, problem.known
        if known is None or known.all() or not known.any():
            yield Step(0, 0.0, {"change": 0.0}, data.copy)
            return "stalled"
        scale = Scale(Scale.of(data, team).offset, self.contrast or 1.0, data.dtype)
        u = scale.normalise(data, np.float32)
        fill_smoothly(u, known)
        holes = positions(~known)
        trend = np.zeros(len(holes[0]), np.float32)

        def picture() -> Floats:
            image = data.copy()
            image[holes] = scale.restore(u[holes] + trend).clip(*self.bounds)
            return image

        wide = np.zeros(len(trend), bool)  # A signal has the spline alone.
        if min(u.shape) >= STRIDE:
            wide = ~are_lone(known, holes)
            krige(u, (holes[0][~wide], holes[1][~wide]), team)
        if not wide.any():
            yield Step(0, 0.0, {"change": 0.0}, picture)
            return "stalled"

        # Shrinking a slope would turn it into stairs, so the blocks see only what the trend leaves.
        trend += u[holes]
        subtract_trend(u)
        trend -= u[holes]
        blocks = _Blocks(u, (holes[0][wide], holes[1][wide]), team)
        u = blocks.inside
        yield Step(0, math.inf, {}, picture, picture)
        done = 0
        while True:
            threshold = max(FIRST_THRESHOLD * DECAY**done, LAST_THRESHOLD)
            change = blocks.advance(threshold, done)
            done += 1
            measures = {"change": change, "threshold": threshold * scale.unit}
            yield Step(done, change if done > UNTESTED else math.inf, measures, picture, picture)

    def bytes_per_pixel(self, data: np.dtype[Any], ndim: int) -> int:
        # Up to 24 of these are for the lists of holes, if nearly every pixel is missing.
        return 40 + 2 * data.itemsize

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        return math.prod(size + 2 * SIDE * (min(shape) >= STRIDE) for size in shape)

    def overlap(self, grey_level: float) -> int:
        return 3 * SIDE + self.widest


class _Blocks:
    """A plane with mirrored margins, and the blocks of it that hold a missing pixel."""

    def __init__(self, u: Floats, holes: Positions, team: Team) -> None:
        self._team = team
        self._u = np.pad(u, SIDE, "symmetric")
        self.inside = self._u[SIDE:-SIDE, SIDE:-SIDE]
        self._margins = [Margin(size, SIDE, SIDE) for size in u.shape]
        self._holes = holes[0] + SIDE, holes[1] + SIDE
        missing = np.zeros(self._u.shape, bool)
        missing[self._holes] = True
        self._steps = np.zeros(len(self._holes[0]), np.float32)
        gaps = _any_within_side(missing)
        self._masks = gaps.view(np.uint8), _any_within_side(gaps.T).T.view(np.uint8)
        self._sums = np.zeros(self._u.T.shape, np.float32), np.zeros(self._u.T.shape, np.float32)

        # Frequencies halfway between the usual ones each have both a cosine and a sine.
        offsets = np.arange(SIDE) - (SIDE - 1) / 2
        window = np.cos(np.pi * offsets / SIDE) ** WINDOW_POWER
        window /= math.sqrt(np.mean(window**2))
        phases = 2 * np.pi * np.outer(np.arange(SIDE // 2) + 0.5, offsets) / SIDE
        basis = np.vstack([np.cos(phases), np.sin(phases)]) * window * math.sqrt(2 / SIDE)
        self._transform = np.array([basis, basis.T], np.float32), np.square(window, dtype="f4")

    def advance(self, threshold: float, number: int) -> float:
        """Make pass `number`, and return the RMS of the change in the holes."""
        # Eight passes use every offset along each axis, and 64 use every pair of them.
        top, left = 3 * number % STRIDE, (5 * number + number // STRIDE) % STRIDE
        end = len(self._u) - SIDE + 1
        arrays = (self._u, *self._sums, *self._masks, *self._transform)

        def band(start: int) -> None:
            scratch = np.empty((3, self._u.shape[1], SIDE), np.float32)
            _blocks.shrink(*arrays, threshold, start, min(start + BAND, end), left, scratch)

        for first in top, top + BAND:
            self._team.map(band, range(first, end, 2 * BAND))
        moved = _blocks.update(
            self._u, *self._sums, *self._holes, self._steps, OVER_RELAXATION, MOMENTUM
        )
        for margin, lines in zip(self._margins, (self._u, self._u.T), strict=True):
            margin.mirror(lines)
        return math.sqrt(moved / len(self._steps))


def _any_within_side(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether `mask` is true in this row or in any of the 15 below it."""
    for shift in (1, 2, 4, 8):
        mask = mask[:-shift] | mask[shift:]
    return mask
