"""The transform of a block, and the noise that its coefficients hold."""

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.patches.matching import BLOCK

_cosines = np.cos(np.pi * np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5) / BLOCK)
COSINES = _cosines / np.linalg.norm(_cosines, axis=1, keepdims=True)
"""The orthonormal cosine transform, with a row for each basis function."""


def frequencies(count: int) -> Floats:
    """The middles of `count` equal bands, from zero to the highest frequency."""
    return (np.arange(count) + 0.5) / count


def covariances(spectrum: Floats) -> Floats:
    """The covariance of each coefficient between two blocks, by their |dy| and |dx| up to 8.

    `spectrum` is the noise's power at each pair of `frequencies`. Blocks that do not overlap count
    as independent.
    """
    along = frequencies(len(spectrum))
    waves = np.cos(np.pi * np.outer(np.arange(BLOCK), along))
    weights = (waves[:, None] * _responses(along)).reshape(BLOCK * BLOCK, -1)
    table = (weights @ spectrum @ weights.T / spectrum.size).reshape((BLOCK,) * 4)
    return np.pad(table.swapaxes(1, 2), [(0, 1), (0, 1), (0, 0), (0, 0)]).astype(np.float32, "C")


def block_variances(power: Floats, width: int) -> Floats:
    """The variance of each of a block's 8×8 cosine coefficients, for noise of any spectrum.

    `power` is laid out as `rfft2` of a plane `width` wide, and is σ² throughout for white noise.
    """
    columns = np.arange(power.shape[1])
    mirrored = np.where((columns == 0) | (2 * columns == width), 1, 2)
    down = _responses(2 * np.fft.fftfreq(len(power))) / len(power)
    across = _responses(2 * columns / width) * mirrored / width
    variances: Floats = down @ power @ across.T
    return variances


def _responses(frequencies: Floats) -> Floats:
    """The power spectrum of each basis function."""
    waves = np.exp(1j * np.pi * np.outer(np.arange(BLOCK), frequencies))
    responses: Floats = np.abs(COSINES @ waves) ** 2
    return responses
