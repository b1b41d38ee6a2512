"""Brito and Chen's two solvers for ½Σ(u − f)² + λΣκ², from Sun and Chen's account of them.

The stabilised fixed point is equation (1.7), with a few red-black sweeps for each linear system.
The multigrid is the full approximation scheme with that fixed point as its smoother. Sun and Chen
give only its step counts, so the transfers are theirs for u: cell means, and bilinear prolongation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tests.reference import divergence, gradient

SWEEPS = 2
SMOOTHING_STEPS, COARSEST_STEPS = 10, 300
COARSEST_SIDE = 4


@dataclass(frozen=True)
class Equation:
    """The Euler-Lagrange equation (1.5) at spacing `h`, with the stabilising constant `gamma`."""

    lambda_: float
    gamma: float
    beta: float
    h: float = 1.0

    def linearise(self, u: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residual, and the diffusivity on each face of the fixed point's linear system."""
        h = self.h
        a, t = gradient(u) / h, _along(u) / h
        g = np.sqrt(a * a + t * t + self.beta)
        phi = 2 * divergence(a / g) / h
        slope = gradient(phi) / h
        d2 = (a * slope + t * _along(phi) / h) / (g * g * g)
        residual = f - u - self.lambda_ * divergence(slope / g - d2 * a) / h
        diffusivity = (self.gamma / g + self.lambda_ * d2) / (h * h)
        diffusivity[0, -1] = diffusivity[1, :, -1] = 0
        return residual, diffusivity

    def residual(self, u: np.ndarray, f: np.ndarray) -> np.ndarray:
        return self.linearise(u, f)[0]

    def smooth(self, u: np.ndarray, f: np.ndarray, steps: int) -> np.ndarray:
        """Take that many steps of the fixed point."""
        black = np.indices(f.shape).sum(axis=0) % 2 == 1
        for _ in range(steps):
            residual, faces = self.linearise(u, f)
            diagonal = 1 + sum(part + np.roll(part, 1, axis) for axis, part in enumerate(faces))
            change = np.zeros_like(f)
            for colour in (~black, black) * SWEEPS:
                left = residual - change + divergence(faces * gradient(change))
                change += colour * left / diagonal
            u = u + change
        return u

    def cycle(self, u: np.ndarray, f: np.ndarray) -> np.ndarray:
        """One V-cycle, on a grid whose sides are powers of two."""
        if min(u.shape) <= COARSEST_SIDE:
            return self.smooth(u, f, COARSEST_STEPS)
        u = self.smooth(u, f, SMOOTHING_STEPS)
        coarse, start = replace(self, h=2 * self.h), _restrict(u)
        rhs = _restrict(self.residual(u, f)) - coarse.residual(start, 0 * start)
        correction = coarse.cycle(start, rhs) - start
        u = u + ndimage.zoom(correction, 2, order=1, mode="nearest", grid_mode=True)
        return self.smooth(u, f, SMOOTHING_STEPS)


def multigrid(f: np.ndarray, equation: Equation) -> Iterator[tuple[np.ndarray, float]]:
    """u after each V-cycle from u = f, with its residual over the first one."""
    u, first = f, np.linalg.norm(equation.residual(f, f))
    while True:
        u = equation.cycle(u, f)
        yield u, float(np.linalg.norm(equation.residual(u, f)) / first)


def _restrict(u: np.ndarray) -> np.ndarray:
    return (u[::2, ::2] + u[1::2, ::2] + u[::2, 1::2] + u[1::2, 1::2]) / 4


def _along(u: np.ndarray) -> np.ndarray:
    """The min-mod derivative along each face."""
    padded = np.pad(u, 1, mode="edge")
    here = np.stack([padded[1:-1, 2:] - padded[1:-1, :-2], padded[2:, 1:-1] - padded[:-2, 1:-1]])
    there = np.stack([np.roll(part, -1, axis) for axis, part in enumerate(here)])
    return np.clip(0, np.minimum(here, there), np.maximum(here, there)) / 2
