from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from tests import reference
from tests.images import noisy, scene
from tests.solvers import solving
from tests.solvers.dual_fas import twins
from tvcli.solvers.dual_fas import DualFasSolver, PublishedDualFasSolver

Z = noisy(scene(37, 50))


def solve(z, algorithm=DualFasSolver, jobs=1, **settings):
    return solving.solve(algorithm(**settings), np.ascontiguousarray(z), jobs)


@cache
def exact(weight):
    return reference.minimiser(Z, weight)


@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (70, 1), (2, 3), (3, 70), (67, 33)])
def test_finds_the_minimiser_at_any_size(shape):
    z = noisy(scene(*shape))
    run = solve(z, weight=25, tol=1e-6)
    assert run.stop == "tolerance"
    assert_allclose(run.image, reference.minimiser(z, 25), atol=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"init": "poisson"},
        {"init": "zero"},
        {"pre": 0},
        {"post": 0},
        {"pre": 3, "post": 2},
        {"levels": 1},
        {"regularizer": "h1"},
        {"gamma": 1e12},
    ],
    ids=str,
)
def test_every_route_leads_to_the_minimiser(settings):
    run = solve(Z, weight=25, tol=1e-6, **settings)
    assert run.stop == "tolerance"
    assert_allclose(run.image, exact(25), atol=0.1)


def test_a_step_closes_by_the_weight_over_each_width():
    z = np.tile(np.repeat([0.0, 100], [30, 10]), (21, 1))
    expected = np.where(z, 100 - 60 / 10, 60 / 30)
    assert_allclose(solve(z, weight=60, tol=1e-9).image, expected, atol=1e-5)


@pytest.mark.parametrize("algorithm", [DualFasSolver, PublishedDualFasSolver])
@pytest.mark.parametrize("weight", [5, 25, 150])
def test_logged_gap_is_never_below_the_true_error(weight, algorithm):
    least = reference.energy(exact(weight), Z, weight)
    run = solve(Z, algorithm, weight=weight, tol=1e-5)
    assert all(row["gap"] >= 1 - least / row["energy"] for row in run.history)
    assert run.history[-1]["energy"] == pytest.approx(reference.energy(run.image, Z, weight))


def test_cycles_do_not_grow_with_the_size():
    counts = [solve(noisy(scene(n), 25), weight=25.5).iterations for n in (128, 256, 512)]
    assert max(counts) <= 2 * min(counts) <= 24


def test_coarse_levels_and_the_start_from_them_help():
    z = noisy(scene(256), 25)
    cycles = solve(z, weight=255).iterations
    assert cycles < solve(z, weight=255, init="zero").iterations
    assert 3 * cycles < solve(z, weight=255, levels=1).iterations


@pytest.mark.parametrize(("weight", "tol"), [(25, 1e-3), (255, 1e-3), (600, 1e-5)])
def test_polishing_saves_cycles_and_its_gap_is_that_of_the_picture(weight, tol, monkeypatch):
    z = noisy(scene(96), 25).astype(np.float32)
    polished = solve(z, weight=weight, tol=tol)
    monkeypatch.setattr("tvcli.solvers.dual_fas.picture.STEP_SIZES", ())
    plain = solve(z, weight=weight, tol=tol)
    assert polished.iterations < 0.9 * plain.iterations
    energy = reference.energy(polished.image, z, weight)
    assert energy == pytest.approx(polished.history[-1]["energy"], rel=tol / 2)
    assert energy * (1 - polished.history[-1]["gap"]) <= plain.history[-1]["energy"]


def test_coarse_corrections_that_overshoot_the_bound_do_not_cycle_for_ever():
    signal = noisy(scene(100).reshape(1, -1), 25)
    assert solve(signal, weight=2000, tol=1e-5, max_iter=100).stop == "tolerance"


# At the paper's γ = 1e12, rounding decides on which side of the bound a pixel is.
@pytest.mark.parametrize("algorithm", [DualFasSolver, partial(PublishedDualFasSolver, gamma=10)])
@pytest.mark.parametrize(("factor", "offset"), [(257, 0), (1e-20, 0), (1e20, 0), (1, -1e6)])
def test_equivariant_under_scale_and_offset(factor, offset, algorithm):
    moved = solve(Z * factor + offset, algorithm, weight=4 * factor)
    assert_allclose((moved.image - offset) / factor, solve(Z, algorithm, weight=4).image, atol=1e-3)


@pytest.mark.parametrize("z", [Z, Z[:, :37]], ids=["oblong", "square"])
def test_equivariant_under_transposition(z):
    images = [solve(data, weight=25, tol=1e-6).image for data in (z, z.T)]
    assert_allclose(images[0], images[1].T, atol=0.1)


def test_pixels_do_not_depend_on_the_threads():
    z = noisy(scene(701, 803)).astype(np.float32)
    alone, *others = (solve(z, jobs=jobs, weight=60, max_iter=3).image for jobs in (1, 2, 5))
    assert all(np.array_equal(alone, other) for other in others)


@pytest.mark.parametrize(("weight", "tol"), [(25, 1e-8), (600, 1e-6)])
def test_float32_data_reaches_a_gap_that_float32_cannot(weight, tol):
    assert solve(Z.astype(np.float32), weight=weight, tol=tol, max_iter=5000).stop == "tolerance"


@pytest.mark.parametrize("weight", [0.03, 3])
def test_busy_data_under_a_light_weight_leaves_float32_too(weight):
    board = 255.0 * (np.indices((20, 31)).sum(axis=0) % 2)
    assert solve(board, weight=weight, tol=1e-8).stop == "tolerance"


def test_a_rest_in_the_gap_of_a_strip_is_not_taken_for_a_stall():
    z = noisy(scene(95, 2), 25, seed=21).astype(np.float32)
    assert solve(z, weight=300, tol=1e-7).stop == "tolerance"


def test_a_long_ripple_in_the_gap_is_not_taken_for_a_stall():
    steps = np.repeat([[0.0, 90, 20, 60]], 700, axis=1)
    assert solve(noisy(steps, 5), weight=300, levels=1).stop == "tolerance"


@pytest.mark.parametrize(
    "algorithm",
    [
        partial(DualFasSolver, regularizer="h1"),
        partial(DualFasSolver, mu=0.01),
        PublishedDualFasSolver,
    ],
)
def test_logged_energy_is_the_pictures_under_a_huge_weight(algorithm):
    run = solve(Z, algorithm, weight=1e9, max_iter=2)
    assert run.history[-1]["energy"] == pytest.approx(reference.energy(run.image, Z, 1e9))


def test_says_so_when_rounding_leaves_nothing_to_gain():
    assert solve(Z[:1], weight=25, tol=0).stop == "stalled"


@pytest.mark.parametrize("regularizer", ["l2", "h1"])
@pytest.mark.parametrize(
    ("weight", "expected"), [(1e-300, Z), (1e-9, Z), (1e9, Z.mean()), (1e300, Z.mean())]
)
def test_extreme_weights(weight, expected, regularizer):
    run = solve(Z, weight=weight, regularizer=regularizer, tol=1e-6)
    assert run.stop == "tolerance"
    assert_allclose(run.image, expected, atol=0.05)


@pytest.mark.parametrize("algorithm", [DualFasSolver, PublishedDualFasSolver])
def test_a_constant_is_its_own_minimiser(algorithm):
    run = solve(np.full((20, 30), 7.3), algorithm, weight=5)
    assert (run.stop, run.iterations) == ("tolerance", 0)
    assert (run.image == 7.3).all()


@given(
    shape=st.tuples(st.integers(1, 80), st.integers(1, 80)),
    dtype=st.sampled_from([np.float32, np.float64]),
    weight=st.floats(0.5, 3000),
    sigma=st.sampled_from([0, 5, 40]),
)
def test_converges_and_keeps_the_mean(shape, dtype, weight, sigma):
    z = noisy(scene(*shape), sigma).astype(dtype)
    run = solve(z, weight=weight, tol=1e-4)
    assert (run.stop, run.image.shape) == ("tolerance", shape)
    assert run.image.mean() == pytest.approx(z.mean(), abs=1e-3)


def penalised_picture(z, alpha, regularizer, mu, gamma):
    """The picture of the paper's smooth dual problem, by a general-purpose optimiser."""
    free = twins.free(z.shape)

    def objective(flat):
        p = flat.reshape(free.shape) * free
        u = z + reference.divergence(p)
        slope = p if regularizer == "l2" else -twins.laplacian(p)
        excess = p - twins.project(p, alpha)
        value = (u * u).sum() + mu * (p * slope).sum() + gamma * (excess * excess).sum()
        return value / 2, ((mu * slope + gamma * excess - reference.gradient(u)) * free).ravel()

    options = {"ftol": 1e-15, "gtol": 1e-9}
    best = minimize(objective, np.zeros(free.size), jac=True, method="L-BFGS-B", options=options)
    return z + reference.divergence(best.x.reshape(free.shape) * free)


@pytest.mark.parametrize("algorithm", [DualFasSolver, PublishedDualFasSolver])
@pytest.mark.parametrize("regularizer", ["l2", "h1"])
@pytest.mark.parametrize(("mu", "gamma"), [(0.05, 10), (0.5, 2)])
def test_mu_and_gamma_give_the_papers_models(mu, gamma, regularizer, algorithm):
    z = Z[10:25, 5:22] - Z.mean()
    run = solve(z, algorithm, weight=25, regularizer=regularizer, mu=mu, gamma=gamma)
    assert run.stop == "stalled"  # at that model's distance from the TV one
    assert_allclose(run.image, penalised_picture(z, 25, regularizer, mu, gamma), atol=0.05)


@pytest.mark.parametrize("init", ["poisson", "fmg", "zero"])
def test_published_converges_at_a_light_weight(init):
    run = solve(Z, PublishedDualFasSolver, weight=5, init=init)
    assert run.stop == "tolerance"
    assert np.std(run.image - exact(5)) < 0.25


def test_published_coarse_correction_helps_only_away_from_the_bound():
    def last(measure, **settings):
        return solve(Z, PublishedDualFasSolver, max_iter=4, **settings).history[-1][measure]

    elliptic = {"weight": 1e6, "regularizer": "h1", "mu": 1, "pre": 1, "post": 1}
    assert 20 * last("residual", **elliptic) < last("residual", **elliptic, levels=1)
    assert last("gap", weight=50) > last("gap", weight=50, levels=1)


@pytest.mark.parametrize("shape", [(201, 150), (1, 30_000)])
@pytest.mark.parametrize(
    "solver",
    [
        DualFasSolver(weight=1e-3, tol=0, max_iter=2),
        DualFasSolver(weight=25, init="poisson", max_iter=1),
        DualFasSolver(weight=25, stop_test="paper", max_iter=1),
        DualFasSolver(
            weight=25, regularizer="h1", gamma=10, init="poisson", stop_test="paper", max_iter=2
        ),
        PublishedDualFasSolver(weight=25, regularizer="h1", pre=1, post=1, max_iter=2),
    ],
    ids=["float64", "poisson", "paper", "regularised", "published"],
)
def test_memory_is_within_what_it_declares(solver, shape):
    z = noisy(scene(*shape))
    solving.solve(solver, Z)  # imports are not the solve's memory
    declared = solver.bytes_per_pixel(z.dtype, ndim=1 if len(z) == 1 else 2)
    assert solving.bytes_per_pixel(solver, z) <= declared


@pytest.mark.parametrize("regularizer", ["l2", "h1"])
def test_published_meets_the_papers_test_in_one_cycle_as_the_paper_reports(regularizer):
    run = solve(
        Z, PublishedDualFasSolver, weight=5, regularizer=regularizer, stop_test="paper", tol=1e-7
    )
    assert (run.stop, run.iterations) == ("tolerance", 1)


@pytest.mark.parametrize("algorithm", [DualFasSolver, PublishedDualFasSolver])
@pytest.mark.parametrize("regularizer", ["l2", "h1"])
def test_the_papers_test_judges_the_model_that_is_solved(regularizer, algorithm):
    z, model = Z[10:25, 5:22] - Z.mean(), {"regularizer": regularizer, "mu": 0.5, "gamma": 2}
    run = solve(z, algorithm, weight=25, stop_test="paper", tol=1e-7, **model)
    assert run.stop == "tolerance"
    assert_allclose(run.image, penalised_picture(z, 25, **model), atol=1e-3)
