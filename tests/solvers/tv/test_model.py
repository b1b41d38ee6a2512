import numpy as np
import pytest

from tests import reference
from tvcli.parallel.team import Team
from tvcli.solvers import tv

SHAPES = [(1, 1), (1, 7), (9, 1), (2, 2), (13, 150), (520, 301)]


def problem(shape, dtype):
    z, u, *p = np.random.default_rng(0).uniform(-0.2, 0.2, (4, *shape)).astype(dtype)
    p = np.array(p)
    p[0, -1] = p[1, :, -1] = 0
    return z, u, p


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_derived_picture_adds_the_divergence(shape, dtype):
    z, u, p = problem(shape, dtype)
    with Team(3) as team:
        derived = tv.certify(z, u, p, 0.3, team, derive=True)
        assert derived == tv.certify(z, u, p, 0.3, team)
    np.testing.assert_allclose(u, z + reference.divergence(p), atol=1e-6)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", SHAPES)
def test_gap_is_primal_minus_dual(shape, dtype, anisotropic):
    z, u, p = problem(shape, dtype)
    with Team(3) as team:
        energy, gap, mismatch = tv.certify(z, u, p, 0.3, team, anisotropic=anisotropic)
    exact, eps = reference.energy(u, z, 0.3, anisotropic), float(np.finfo(dtype).eps)
    assert energy == pytest.approx(exact, rel=4 * eps)
    excess = z + reference.divergence(p.astype(float)) - u
    assert mismatch == pytest.approx((excess**2).sum() / 2 / exact, rel=16 * eps)
    assert 0 <= gap - (1 - reference.dual_value(p, z) / exact) + 1e-14 <= 16 * eps + 2e-14


def test_reference_solver_matches_a_closed_form():
    step = np.tile([0.0, 0, 0, 10, 10], (4, 1))
    expected = np.tile([1, 1, 1, 8.5, 8.5], (4, 1))
    np.testing.assert_allclose(reference.minimiser(step, 3, gap=1e-12), expected, atol=1e-5)
