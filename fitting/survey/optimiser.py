"""SOAP, which needs several times fewer steps than Adam on a small network.

Vyas and others, "SOAP: Improving and Stabilizing Shampoo using Adam".
"""

import numpy as np

from tvcli.solvers.base import Floats

MOMENTUM, MEMORY = 0.93, 0.99
DECAY = 0.1
REFRESH = 40
"""The axes are found anew after this many steps."""


class Soap:
    """Adam for one matrix, along the principal axes of its gradient's rows and columns."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix, self._steps = matrix, 0
        self._mean, self._square = np.zeros_like(matrix), np.zeros_like(matrix)
        self._covariances = [np.zeros((size, size), matrix.dtype) for size in matrix.shape]
        self._axes = [np.eye(size, dtype=matrix.dtype) for size in matrix.shape]

    def step(self, gradient: Floats, rate: float) -> None:
        """Change the matrix in place."""
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance += (1 - MEMORY) * (side @ side.T - covariance)
        if self._steps % REFRESH == 0:
            self._turn_axes()
        self._steps += 1
        left, right = self._axes
        self._mean += (1 - MOMENTUM) * (gradient - self._mean)
        self._square += (1 - MEMORY) * (np.square(left.T @ gradient @ right) - self._square)
        deviation = np.sqrt(self._square / (1 - MEMORY**self._steps)) + 1e-7
        direction = left @ (left.T @ self._mean @ right / deviation) @ right.T
        self._matrix -= rate * (direction + DECAY * self._matrix)

    def _turn_axes(self) -> None:
        axes = [np.linalg.eigh(covariance)[1] for covariance in self._covariances]
        left, right = (np.square(new.T @ old) for new, old in zip(axes, self._axes, strict=True))
        self._square, self._axes = left @ self._square @ right.T, axes
