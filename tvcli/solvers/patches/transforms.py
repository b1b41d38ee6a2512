"""The transforms of a block, and the noise that their coefficients hold."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.patches.matching import BLOCK

Power: TypeAlias = Callable[[Floats, Floats], Floats]
"""A power spectrum, at vertical and horizontal frequencies in units of the highest."""

FREQUENCIES = (np.arange(64) + 0.5) / 64


def _unit_rows(matrix: Floats) -> Floats:
    unit: Floats = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    return unit


COSINES = _unit_rows(np.cos(np.pi * np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5) / BLOCK))
"""The orthonormal cosine transform, with a row for each basis function."""


def covariances(power: Power, basis: Floats, span: int) -> Floats:
    """The covariance of each coefficient between two blocks, by their distance along Y and X."""
    waves = np.cos(np.pi * np.outer(np.arange(span), FREQUENCIES))
    along = (waves[:, None] * _responses(basis, FREQUENCIES)).reshape(span * BLOCK, -1)
    spectrum = np.broadcast_to(power(FREQUENCIES[:, None], FREQUENCIES), (len(FREQUENCIES),) * 2)
    table = np.einsum("ay,yb->ab", along, np.einsum("yx,bx->yb", spectrum, along)) / spectrum.size
    return np.ascontiguousarray(table.reshape(span, BLOCK, span, BLOCK).swapaxes(1, 2), np.float32)


def block_variances(power: Floats, width: int) -> Floats:
    """The variance of each of a block's 8×8 cosine coefficients, for noise of any spectrum.

    `power` is laid out as `rfft2` of a plane `width` wide, and is σ² throughout for white noise.
    """
    columns = np.arange(power.shape[1])
    mirrored = np.where((columns == 0) | (2 * columns == width), 1, 2)
    down = _responses(COSINES, 2 * np.fft.fftfreq(len(power))) / len(power)
    across = _responses(COSINES, 2 * columns / width) * mirrored / width
    variances: Floats = down @ power @ across.T
    return variances


def _responses(basis: Floats, frequencies: Floats) -> Floats:
    """The power spectrum of each basis function."""
    waves = np.exp(1j * np.pi * np.outer(np.arange(BLOCK), frequencies))
    responses: Floats = np.abs(basis @ waves) ** 2
    return responses
