import numpy as np
import pytest
from skimage import data as photographs

from tests import reference
from tests.images import noisy, scene
from tests.solvers import splitting
from tests.solvers.solving import bytes_per_pixel, solve, speckle
from tvcli.parallel.team import Team
from tvcli.solvers.pdhg import Pdhg
from tvcli.solvers.pdhg.lattice import Lattice
from tvcli.solvers.pdhg.saddle import Saddle
from tvcli.solvers.pdhg.schedule import step_sizes
from tvcli.solvers.scaling import Scale


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "shape",
    [(2, 2), (3, 8), (4, 9), (5, 17), (6, 25), (7, 91), (4, 128), (5, 145), (19, 600), (9, 5, 21)],
)
def test_kernels_match_plain_numpy(shape, dtype, anisotropic):
    data, alpha, steps = speckle(shape), 0.1, step_sizes(0, 20, 4 * len(shape))
    scale = Scale.of(data)
    u = z = scale.normalise(data, float)
    p = np.zeros((z.ndim, *shape))
    for tau, theta in steps:
        p += tau * reference.gradient(u)
        p /= np.maximum(1, (np.abs(p) if anisotropic else reference.norm(p)) / alpha)
        u = u + theta * (z + reference.divergence(p) - u)
    energy = reference.energy(u, z, alpha, anisotropic)

    saddle = Saddle(data, scale, Lattice.of(shape), alpha, dtype, Team(), anisotropic=anisotropic)
    saddle.advance(steps)
    rounding = 50 * float(np.finfo(dtype).eps)
    np.testing.assert_allclose(saddle.u.reshape(shape), u, atol=rounding)
    expected = (energy, 1 - reference.dual_value(p, z) / energy)
    assert saddle.certify() == pytest.approx(expected, rel=rounding, abs=rounding)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize(
    "shape", [(2, 2), (2, 19), (19, 2), (21, 26), (6, 9, 11), (9, 4, 5), (5, 1, 7), (4, 6, 1)]
)
def test_minimiser_matches_an_independent_solver(shape, anisotropic):
    z = speckle(shape)
    run = solve(Pdhg(weight=30, anisotropic=anisotropic, tol=1e-9), z)
    assert run.stop == "tolerance"
    exact = reference.minimiser(z, 30, anisotropic, gap=1e-9)
    np.testing.assert_allclose(run.image, exact, atol=0.02)


@pytest.mark.parametrize("shape", [(5, 8, 7), (8, 5, 7), (9, 1, 1)])
def test_spacing_divides_the_differences(shape):
    z = speckle(shape)
    run = solve(Pdhg(weight=30, spacing=(0.6, 0.2, 0.25), tol=1e-9), z)
    exact, energy = splitting.tv(z, 30, slopes=(1 / 3, 1, 0.8))
    np.testing.assert_allclose(run.image, exact, atol=0.02)
    assert run.history[-1]["energy"] == pytest.approx(energy, rel=1e-6)


def test_volume_of_identical_slices_equals_the_plane():
    z = noisy(scene(24, 30))
    plane = solve(Pdhg(weight=20, tol=1e-8), z).image
    volume = solve(Pdhg(weight=20, tol=1e-8, spacing=(2, 0.5, 0.5)), np.stack([z] * 4)).image
    np.testing.assert_allclose(volume, np.stack([plane] * 4), atol=0.02)


@pytest.mark.parametrize("weight", [0.01, 20, 100])
def test_logged_gap_is_never_below_the_true_error(weight):
    z = noisy(scene(24))
    least = reference.energy(reference.minimiser(z, weight, gap=1e-8), z, weight)
    run = solve(Pdhg(weight=weight, tol=1e-6), z)
    assert run.history[-1]["energy"] == pytest.approx(reference.energy(run.image, z, weight))
    assert all(row["gap"] >= 1 - least / row["energy"] for row in run.history)


@pytest.mark.parametrize(("weight", "most"), [(20, 50), (76, 110), (500, 220)])
def test_iterations_stay_few(weight, most):
    assert solve(Pdhg(weight=weight, max_iter=most), noisy(scene(128), 25)).stop == "tolerance"


def test_an_anisotropic_solve_leaves_float32_before_rounding_holds_it():
    z = noisy(photographs.camera()[::4, ::4], 25)
    assert solve(Pdhg(weight=300, anisotropic=True, tol=1e-6), z).iterations < 1700


def test_unreachable_tolerance_is_not_called_converged():
    assert solve(Pdhg(weight=10, tol=0), speckle((2, 3))).stop == "stalled"
    run = solve(Pdhg(weight=10, tol=1e-9, max_iter=11), speckle((6, 7)))
    assert (run.stop, run.iterations) == ("max_iter", 11)


@pytest.mark.parametrize(("factor", "offset"), [(1e-30, 0), (257, -1000), (1, 1e9)])
def test_equivariant_under_scale_offset_and_transposition(factor, offset):
    z = noisy(scene(20, 31))
    moved = solve(Pdhg(weight=20 * factor), np.ascontiguousarray(z.T) * factor + offset).image
    expected = solve(Pdhg(weight=20), z).image
    np.testing.assert_allclose((moved.T - offset) / factor, expected, atol=1e-3)


@pytest.mark.parametrize(("weight", "most"), [(15, 18), (100, 26)])
def test_plane_takes_little_memory(weight, most):
    z = noisy(scene(700)).astype(np.float32)
    assert bytes_per_pixel(Pdhg(weight=weight, max_iter=8), z) < most
