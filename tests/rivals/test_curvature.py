from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.rivals import brito_chen, curvature_lagrangian
from benchmarks.rivals.curvature_smoothing import smoothing_rates
from benchmarks.surfaces import dome
from tests.images import noisy
from tests.reference import divergence, gradient, norm


def after(count, iterates):
    return next(islice(iterates, count, None))


@pytest.mark.parametrize("shape", [(1, 12), (12, 1)])
def test_the_fixed_point_minimises_the_curvature_energy_of_a_line(shape):
    f, lambda_, beta = noisy(dome(12)[0], 10).reshape(shape) / 255, 0.005, 0.01

    def energy(x):
        slope = np.diff(x)
        kappa = np.diff(slope / np.sqrt(slope**2 + beta), prepend=0, append=0)
        return 0.5 * ((x - f.ravel()) ** 2).sum() + lambda_ * (kappa**2).sum()

    equation = brito_chen.Equation(lambda_, 0.5, beta)
    u = equation.smooth(f, f, 300)
    assert np.linalg.norm(equation.residual(u, f)) < 1e-8
    assert u.ravel() == pytest.approx(minimize(energy, f.ravel(), tol=1e-10).x, abs=1e-5)


def test_the_fixed_point_leaves_a_plane_alone_inside():
    y, x = np.indices((12, 12)) / 20
    u = brito_chen.Equation(0.01, 0.01, 0.01).smooth(x + 2 * y, x + 2 * y, 1)
    assert u[5:-5, 5:-5] == pytest.approx((x + 2 * y)[5:-5, 5:-5], abs=1e-6)


def test_the_multigrid_beats_its_smoother_on_a_smooth_error():
    f, equation = noisy(dome(32), 5) / 255, brito_chen.Equation(20, 200, 1)
    u, _ = after(1, brito_chen.multigrid(f, equation))
    cycled, smoothed = (
        np.linalg.norm(equation.residual(each, f)) for each in (u, equation.smooth(f, f, 40))
    )
    assert cycled < smoothed / 5


def test_the_lagrangian_meets_its_constraints_and_lowers_the_energy():
    clean, lambda_ = dome(24) / 255, 0.005
    f = noisy(clean, 0.04)
    u, n = after(500, curvature_lagrangian.iterates(f, lambda_, (0.1, 10, 0.1)))
    assert norm(n).max() < 1.01
    assert (gradient(u) * n).sum() == pytest.approx(norm(gradient(u)).sum(), rel=0.01)

    def energy(u, n):
        return 0.5 * ((u - f) ** 2).sum() + lambda_ * (divergence(n) ** 2).sum()

    assert energy(u, n) < energy(clean, gradient(clean) / np.maximum(norm(gradient(clean)), 1e-9))


@pytest.mark.parametrize(("beta", "rate"), [(1e-2, 0.4761), (1e-3, 0.7164), (1e-4, 0.9629)])
def test_fourier_analysis_gives_the_papers_rates_where_u_is_flat(beta, rate):
    rates = smoothing_rates(np.zeros((3, 3)), np.zeros((2, 3, 3)), 0.01, 5, beta)
    assert rates == pytest.approx(rate, abs=3e-3)
