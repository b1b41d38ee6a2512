import numpy as np
import pytest

from tests.images import noisy, scene
from tests.solvers import splitting
from tests.solvers.solving import solve, speckle
from tvcli.solvers.tgv import Tgv


@pytest.mark.parametrize(
    ("shape", "weight"),
    [((13, 16), 5), ((13, 16), 40), ((2, 9), 20), ((9, 2), 5), ((1, 30), 40), ((30, 1), 5)],
)
def test_minimiser_matches_an_independent_solver_and_the_residual_bounds_it(shape, weight):
    z = noisy(scene(*shape))
    exact, least = splitting.tgv(z, weight, 2 * weight)
    run = solve(Tgv(weight=weight, tol=1e-6, max_iter=50_000), z)
    assert run.stop == "tolerance"
    np.testing.assert_allclose(run.image, exact, atol=0.1)
    assert run.history[-1]["energy"] == pytest.approx(least, rel=1e-4)
    assert all(row["residual"] >= 1 - least / row["energy"] for row in run.history)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ramp_costs_nothing(dtype):
    ramp = np.add.outer(0.3 * np.arange(40), -1.7 * np.arange(50)).astype(dtype)
    run = solve(Tgv(weight=50), ramp)
    assert run.stop == "tolerance"
    np.testing.assert_allclose(run.image, ramp, atol=1e-4)


def test_huge_weight_gives_the_least_squares_plane():
    z = speckle((20, 30))
    basis = np.column_stack([np.ones(z.size), *np.indices(z.shape).reshape(2, -1)])
    plane = basis @ np.linalg.lstsq(basis, z.ravel())[0]
    np.testing.assert_allclose(solve(Tgv(weight=1e9), z).image.ravel(), plane)
