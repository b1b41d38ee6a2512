"""Chambolle's dual iteration, and the multigrid that Chan, Chen and Carter build on it.

Both solve N(p) = √(|g|² + β)·p/α − g = 0, where g = ∇(z + div p). They yield the dual field and
the size of N, at the start and after each iteration or cycle. The multigrid is as Chen, Dong and
Hintermüller describe it, with their cycle and transfers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tvcli.solvers.dual_fas.published import COARSEST_SWEEPS, prolong, restrict
from tvcli.solvers.tv.fields import divergence, gradient

Iterates = Iterator[tuple[np.ndarray, float]]


@dataclass(frozen=True)
class Equation:
    """N on a grid of spacing `h`, where `slope` stands for ∇z."""

    slope: np.ndarray
    alpha: float
    beta: float
    h: int = 1

    def parts(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        g = self.slope + gradient(divergence(p)) / self.h**2
        return np.sqrt(g[0] ** 2 + g[1] ** 2 + self.beta) / self.alpha, g

    def __call__(self, p: np.ndarray) -> np.ndarray:
        length, g = self.parts(p)
        return length * p - g

    def relax(self, p: np.ndarray, f: np.ndarray | float, steps: int) -> np.ndarray:
        """Semi-implicit time steps on N(p) = f, at the longest step that is stable."""
        tau = self.h**2 / 4
        for _ in range(steps):
            length, g = self.parts(p)
            p = (p + tau * (g + f)) / (1 + tau * length)
        return p

    def cycle(self, p: np.ndarray, f: np.ndarray | float, steps: int) -> np.ndarray:
        if min(p.shape[1:]) < 4:
            return self.relax(p, f, COARSEST_SWEEPS)
        p = self.relax(p, f, steps)
        coarse = Equation(restrict(self.slope), self.alpha, self.beta, 2 * self.h)
        start = restrict(p)
        solved = coarse.cycle(start, restrict(f - self(p)) + coarse(start), steps)
        return self.relax(p + prolong(solved - start, p), f, steps)


def chambolle(z: np.ndarray, alpha: float, steps: int = 1) -> Iterates:
    """The iteration alone, `steps` at a time."""
    equation, p = Equation(gradient(z), alpha, beta=0), np.zeros((2, *z.shape))
    while True:
        yield p, float(np.linalg.norm(equation(p)))
        p = equation.relax(p, 0, steps)


def chambolle_multigrid(z: np.ndarray, alpha: float, beta: float, steps: int = 10) -> Iterates:
    """V(`steps`, `steps`)-cycles of the full approximation scheme."""
    equation, p = Equation(gradient(z), alpha, beta), np.zeros((2, *z.shape))
    while True:
        yield p, float(np.linalg.norm(equation(p)))
        p = equation.cycle(p, 0, steps)
