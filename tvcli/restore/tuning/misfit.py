"""Raise the noise level of a blurred picture until it also covers the errors of the model.

Compression and an inexact PSF leave errors that no estimate of the noise sees, and deconvolution
amplifies them like noise. They show in the residual of a trial solve, at the frequencies that the
blur nearly removes. Allowing for too much noise costs little, and for too little ruins the picture,
so the level is never lowered.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes.split import Planes
from tvcli.solvers import gaps
from tvcli.solvers.base import Floats, Problem, Solver
from tvcli.solvers.blur import blurred
from tvcli.solvers.deconvolution.domain import wrapped
from tvcli.solvers.driver import drive
from tvcli.solvers.grids import is_signal

SIDE = 160
"""The side of the patch that is solved, before the PSF's width is added."""
FEWEST_PIXELS = 1024
"""A smaller residual than this says too little about its spectrum."""
MOST_TRIALS = 4
MOST_GROWTH = 3.0
CLOSE_ENOUGH = 1.1
"""A trial that raises the level by less than this factor is the last."""
UNIT_POWER_AT = 0.1
"""The frequency at which a photograph's power, which falls as its square, equals its variance."""


def covering_noise(
    channel: Channel, psf: Floats, contrast: float, noise: float, solver: Callable[[float], Solver]
) -> float:
    """The level, from `noise` up, that the residual of `solver(level)` does not exceed.

    Levels are shares of the `contrast`. The channel has planes, not volumes.
    """
    patch = _busiest_patch(channel.planes, [SIDE + size for size in psf.shape])
    known = np.isfinite(patch)
    inner = tuple(
        slice(n // 2, side - n // 2) for side, n in zip(patch.shape, psf.shape, strict=True)
    )
    if (count := np.count_nonzero(known[inner])) < FEWEST_PIXELS:
        return noise
    gaps.fill(patch)
    rows, columns = known[inner].shape
    frequency = np.hypot.outer(np.fft.fftfreq(rows), np.fft.rfftfreq(columns))
    gain = np.abs(np.fft.rfft2(wrapped(psf, (rows, columns)))) ** 2
    for _ in range(MOST_TRIALS):
        u = drive(solver(noise), Problem(patch, known), channel.team).image
        channel.on_trial()
        residual = ((patch - blurred(u, psf)) * known)[inner] / np.float64(contrast)
        power = np.abs(np.fft.rfft2(residual)) ** 2 / count
        # Weigh each frequency by how much a Wiener filter amplifies it, and leaves in its residual.
        damping = (noise * frequency / UNIT_POWER_AT) ** 2 + 1e-30
        weights = gain * damping**2 / (gain + damping) ** 4
        growth = np.clip(np.average(power, weights=weights) / noise**2, 1, MOST_GROWTH)
        noise *= float(growth)
        if growth < CLOSE_ENOUGH:
            break
    return noise


def _busiest_patch(planes: Planes, sides: list[int]) -> Floats:
    """Of nine patches of the middle plane, the one that varies most. Errors show at edges."""
    if is_signal(planes.shape):
        sides = [math.prod(sides)] * 2
    spans = [
        [slice(at, at + side) for at in sorted({max(0, size - side) * k // 4 for k in (1, 2, 3)})]
        if size > 1.25 * side
        else [slice(size)]
        for size, side in zip(planes.shape, sides, strict=True)
    ]

    def activity(patch: Floats) -> float:
        return sum(float(np.nansum(np.abs(np.diff(patch, axis=axis)))) for axis in (0, 1))

    return max((planes.read(planes.count // 2, window) for window in product(*spans)), key=activity)
