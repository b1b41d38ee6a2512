import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests import reference
from tests.images import noisy, scene
from tests.solvers.primal_mg.solving import column, solve
from tvcli.parallel.team import Team
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.primal_mg.published import PublishedIteration, smooth_regions

LOCAL_SOLVERS = ["richardson", "newton"]


def regions(shape, rng):
    for rows, columns in [(2, 3), (slice(2, 4), slice(1, 5)), (slice(4, 9), slice(4, 9)), (0, 0)]:
        block = np.zeros(shape, bool)
        block[rows, columns] = True
        yield block
    for share in (0.3, 0.6, 1):
        yield rng.random(shape) < share


@pytest.mark.parametrize("local_solver", LOCAL_SOLVERS)
@pytest.mark.parametrize("anisotropic", [False, True])
def test_the_block_formula_gives_the_change_of_energy_and_its_minimum(anisotropic, local_solver):
    rng = np.random.default_rng(0)
    z, start = rng.random((2, 6, 7))
    z += 0.5
    options = CycleOptions(alpha=0.1, anisotropic=anisotropic, local_solver=local_solver)

    def change(u):
        return np.subtract(*(reference.energy(v, z, 0.1, anisotropic) for v in (u, start)))

    for region in regions(z.shape, rng):
        u = start.copy()
        predicted = smooth_regions(z, u, region.astype(np.intc), options, Team())
        best = minimize_scalar(lambda c, region=region: change(start + c * region))
        assert predicted == pytest.approx(change(u), abs=1e-12)
        assert predicted == pytest.approx(best.fun, rel=1e-2)
        np.testing.assert_allclose(u - start, (u - start)[region][0] * region, atol=1e-15)


@pytest.mark.parametrize("local_solver", LOCAL_SOLVERS)
@pytest.mark.parametrize("cycle", ["v", "w"])
@pytest.mark.parametrize("anisotropic", [False, True])
def test_the_energy_never_rises(anisotropic, cycle, local_solver):
    z = noisy(scene(21, 30))
    settings = {"anisotropic": anisotropic, "cycle": cycle, "local_solver": local_solver}
    run = solve(z, 40, published=True, tol=1e-5, max_iter=25, **settings)
    energies = column(run, "energy")
    assert np.all(np.diff(energies) <= 1e-13 * energies[-1])
    assert energies[-1] == pytest.approx(reference.energy(run.image, z, 40, anisotropic))
    assert run.history[-1]["gap"] < 0.01


def test_relaxation_sticks_and_each_kind_of_level_gets_further():
    z = noisy(scene(32))
    least = reference.energy(reference.minimiser(z, 30), z, 30)
    errors = []
    for coarse in ("none", "standard", "patch"):
        run = solve(z, 30, published=True, coarse=coarse, tol=1e-4)
        errors.append(1 - least / run.history[-1]["energy"])
        assert run.stop == "stalled"
        assert errors[-1] <= run.history[-1]["gap"] <= errors[-1] + 2e-5
    assert errors[0] > 1.5 * errors[1] > 6 * errors[2]


def test_lemma_4_1_fails_at_a_point_that_the_default_passes():
    z = np.array([[0, 1, 0], [1, 1, 3], [1, 3, 3.0]])
    published = PublishedIteration(
        z, CycleOptions(alpha=0.5, anisotropic=True), Team(), bound=17 / 4
    )
    published.u = np.where(z == 3, 7 / 3, 1)
    for _ in range(20):
        published.cycle()
    assert published.certify()[0] == pytest.approx(13 / 3)
    u = solve(z, 0.5, anisotropic=True, tol=1e-12).image
    np.testing.assert_allclose(6 * u, [[5, 5, 5], [7, 7, 14], [7, 14, 14]], atol=1e-4)


def test_gamma_is_in_the_datas_units_and_the_energy_hardly_depends_on_it():
    z = noisy(scene(24))
    settings = {"published": True, "stop_test": "paper", "tol": 1e-4}
    small, large = (solve(z, 20, gamma=gamma, **settings) for gamma in (1e-10, 0.1))
    assert np.abs(small.image - large.image).max() > 0.1
    assert large.history[-1]["energy"] == pytest.approx(small.history[-1]["energy"], rel=2e-3)
    np.testing.assert_allclose(solve(4 * z, 80, gamma=1.6, **settings).image, 4 * large.image)


@pytest.mark.parametrize("published", [False, True])
def test_the_papers_test_is_the_change_over_the_datas_norm_about_its_mean(published):
    z = noisy(scene(24)) + 5000
    two, three = (
        solve(z, 20, published=published, stop_test="paper", tol=0, max_iter=n) for n in (2, 3)
    )
    change = np.linalg.norm(three.image - two.image) / np.linalg.norm(z - z.mean())
    assert three.history[-1]["change"] == pytest.approx(change, rel=1e-4)
