"""The gain, the offset and the automatic weight of blurred photon counts."""

import math

import numpy as np

from tvcli.errors import TvcliError, message
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.tuning.deblurring import FAINTEST_NOISE
from tvcli.solvers.base import Floats

CLEAR_RISE = 3
"""Values are taken for counts if the variance in bright parts is this many times that in dark."""
LEAST_CERTAINTY = 4
"""The rise must also be this many standard errors."""
LEAST_SEEN = 0.5
"""Noise that is so correlated that differences show less of it than this is not of counts."""
LEAST_SIGNAL = 0.3
"""The picture's contrast is taken to be at least this share of the photon noise."""


def are_counts(channel: Channel) -> bool:
    """Whether the noise of a grey channel is nearly white, and clearly grows with brightness."""
    if len(channel.planes.mix) > 1 or channel.planes.grid.layout.jpeg:
        return False
    line = channel.variance_line
    if line is None or line.certainty < LEAST_CERTAINTY or line.seen < LEAST_SEEN:
        return False
    dark, bright = map(line.at, line.span)
    return bright > CLEAR_RISE * max(dark, 0)


def can_calibrate(channel: Channel, gain: float | None, offset: float | None) -> bool:
    """Whether the noise shows what was not given."""
    if (gain, offset) != (None, None):
        return True
    line = channel.variance_line
    return bool(line and line.rises)


def calibration(channel: Channel, gain: float | None, offset: float | None) -> tuple[float, float]:
    """The gain and the offset: as given, or else as the noise shows them, or else a guess."""
    values = channel.values
    if offset is not None and values.mean <= offset:
        cause = f"{channel.planes.name} holds no light above an offset of {offset:g}"
        raise TvcliError(message("{}; give the value of black as {offset}", cause))
    line = channel.variance_line
    if offset is None:
        offset = min(0.0, values.low)
        if line and (gain or line.rises):
            # No variance is below zero, so the offset cannot lie above the darkest pixel.
            offset = min(line.middle - line.variance / (gain or line.slope), values.low)
    variance = line.at(values.mean) if line and line.rises else channel.sigma**2
    variance = max(variance, (FAINTEST_NOISE * values.contrast) ** 2)
    return gain or variance / (values.mean - offset), offset


def hessian_weight(psf: Floats, mean: float, contrast: float) -> float:
    """The weight for counts of this mean and standard deviation.

    It was fitted on synthetic volumes, and on five micrographs of the FMD set.
    """
    signal = math.sqrt(max(contrast**2 / mean - 1, LEAST_SIGNAL**2))
    by_signal = 1.2 * signal**-0.35 if psf.ndim == 3 else 2.4 * signal**-0.8
    return float(by_signal * np.linalg.norm(psf) ** 0.75)
