"""The transforms of a block, and the noise that their coefficients hold."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tvcli.solvers.base import Floats
from tvcli.solvers.patches.matching import BLOCK

Power: TypeAlias = Callable[[Floats, Floats], Floats]
"""A power spectrum, at vertical and horizontal frequencies in units of the highest."""


def _unit_rows(matrix: Floats) -> Floats:
    unit: Floats = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    return unit


COSINES = _unit_rows(np.cos(np.pi * np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5) / BLOCK))
"""The orthonormal cosine transform, with a row for each basis function."""
HAAR = _unit_rows(
    np.vstack(
        [np.ones(BLOCK), *(np.kron(np.eye(n), np.repeat([1, -1], 4 // n)) for n in (1, 2, 4))]
    )
)
"""Haar's transform. Its errors differ from the cosines', so each corrects the other's."""


def frequencies(count: int) -> Floats:
    """The middles of `count` equal bands, from zero to the highest frequency."""
    return (np.arange(count) + 0.5) / count


def covariances(spectrum: Floats, basis: Floats) -> Floats:
    """The covariance of each coefficient between two blocks, by their |dy| and |dx| up to 8.

    `spectrum` is the noise's power at each pair of `frequencies`. Blocks that do not overlap count
    as independent.
    """
    along = frequencies(len(spectrum))
    waves = np.cos(np.pi * np.outer(np.arange(BLOCK), along))
    weights = (waves[:, None] * _responses(basis, along)).reshape(BLOCK * BLOCK, -1)
    table = (weights @ spectrum @ weights.T / spectrum.size).reshape((BLOCK,) * 4)
    return np.pad(table.swapaxes(1, 2), [(0, 1), (0, 1), (0, 0), (0, 0)]).astype(np.float32, "C")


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
