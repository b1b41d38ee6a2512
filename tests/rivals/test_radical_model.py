from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.rivals.radical_model import march


def test_it_settles_near_the_minimiser_of_smoothed_tv():
    """Multiplied by δ(u_x), the steady state of (4.8) is the Euler-Lagrange equation (4.2)."""
    f, lambda_, beta = 5 * np.cos(np.pi * (np.arange(40) + 0.5) / 40), 0.05, 1.0

    def energy(u):
        return np.sqrt(np.diff(u) ** 2 + beta).sum() + lambda_ / 2 * ((u - f) ** 2).sum()

    u, _ = next(islice(march(f, lambda_, beta, np.ones(1)), 600, None))
    assert u == pytest.approx(minimize(energy, f, tol=1e-10).x, abs=0.02)
    assert np.abs(u - f).max() > 0.3
