"""The discrepancy principle: smooth until what is removed is as strong as the noise."""

import math
from collections.abc import Callable

import numpy as np

from tvcli.noise import Sample
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes.split import Planes
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats, Solver
from tvcli.solvers.driver import drive

WHOLE_SAMPLE = 1 << 19
"""A plane of up to this many pixels is its own sample."""


def matching_weight(channel: Channel, weighted: Callable[[float], Solver], start: float) -> float:
    """The weight at which the logged `residual` is σ, by the secant method on a sample."""
    sample = _sample(channel.planes)
    # Not even a flat result leaves a larger residual than the sample's own deviation.
    if not (target := sample.size and min(channel.sigma, 0.98 * float(sample.std(dtype=float)))):
        return start

    def excess_at(power: float) -> float:
        channel.on_trial()
        solution = drive(weighted(start * math.exp(power)), sample, channel.team)
        return solution.history[-1]["residual"] / target - 1

    power, excess, slope = 0.0, excess_at(0.0), 0.25
    for _ in range(10):
        if abs(excess) < 2e-3:
            break
        move = min(max(-excess / slope, -1), 1)
        power, before = power + move, excess
        excess = excess_at(power)
        slope = max((excess - before) / move, 1e-3)
    return start * math.exp(power)


def _sample(planes: Planes) -> Floats:
    """The channel's only plane if that is small, or else a row of patches from all over it."""
    if planes.count == 1 and math.prod(planes.shape) <= WHOLE_SAMPLE:
        plane = planes.read()
        gaps.fill(plane)
        return plane
    patches = Sample.of(planes).patches
    _, rows, columns = patches.shape
    return np.concatenate(patches, axis=int(columns >= rows)) if patches.size else patches
