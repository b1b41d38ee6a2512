import numpy as np
import pytest

from benchmarks.data import camera
from tests import reference
from tests.images import noisy, scene
from tests.solvers.primal_mg.solving import column, solve
from tests.solvers.solving import bytes_per_pixel
from tvcli.parallel.team import Team
from tvcli.solvers import passes
from tvcli.solvers.driver import drive
from tvcli.solvers.dual_fas import DualFasSolver
from tvcli.solvers.primal_mg import PrimalMgSolver


def radius(gap, energy):
    """J is strongly convex, so a picture lies within this distance of the minimiser."""
    return np.sqrt(2 * gap * energy)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("weight", [3, 25, 100])
def test_every_cycle_finds_the_minimiser_and_never_understates_its_error(weight, anisotropic):
    z = noisy(scene(21, 26))
    exact = reference.minimiser(z, weight, anisotropic)
    least = reference.energy(exact, z, weight, anisotropic)
    for settings in ({}, {"cycle": "w"}, {"local_solver": "newton"}, {"coarse": "standard"}):
        run = solve(z, weight, anisotropic=anisotropic, tol=1e-6, **settings)
        energies = column(run, "energy")
        assert run.stop == "tolerance"
        assert np.linalg.norm(run.image - exact) <= radius(1e-6, least) + radius(1e-7, least)
        assert np.all(column(run, "gap") >= 1 - least / energies - 1e-8)
        assert energies[-1] == pytest.approx(reference.energy(run.image, z, weight, anisotropic))


@pytest.mark.parametrize("weight", [20, 76])
def test_it_agrees_with_dual_fas_within_the_two_gaps(weight):
    z = noisy(scene(70, 90))
    runs = solve(z, weight, tol=1e-5), drive(DualFasSolver(weight=weight, tol=1e-5), z, Team())
    radii = [radius(run.history[-1]["gap"], run.history[-1]["energy"]) for run in runs]
    assert [run.stop for run in runs] == ["tolerance"] * 2
    assert np.linalg.norm(runs[0].image - runs[1].image) <= sum(radii)


def test_each_kind_of_level_brings_a_photograph_closer():
    z = camera()[100:196, 180:276]
    exact = reference.minimiser(z, 25, gap=1e-7)
    kinds = "none", "standard", "patch"
    for cycles in 4, 6, 8:
        runs = [solve(z, 25, coarse=kind, tol=0, max_iter=cycles) for kind in kinds]
        none, standard, patch = (np.linalg.norm(run.image - exact) for run in runs)
        assert none / 1.5 > standard > patch
    assert [run.history[-1]["patches"] > 0 for run in runs] == [False, False, True]


def test_cycles_stay_few_where_flat_regions_are_large():
    assert solve(camera()[100:228, 180:308], 76, tol=1e-4).iterations <= 8


def test_float32_data_goes_through_both_widenings_to_a_tight_gap():
    z = noisy(scene(60)).astype(np.float32)
    run = solve(z, 300, tol=1e-8)
    assert run.stop == "tolerance"
    assert reference.energy(run.image, z, 300) == pytest.approx(run.history[-1]["energy"], rel=1e-9)


def test_a_wider_patch_tolerance_joins_everything():
    assert solve(noisy(scene(20)), 20, patch_tol=1).history[-1]["patches"] == 1


def test_cycles_do_not_grow_with_size():
    small, large = (solve(noisy(scene(n)), 76).iterations for n in (80, 320))
    assert large <= 1.5 * small <= 20


@pytest.mark.parametrize("shape", [(2, 3000), (2000, 3)])
def test_a_long_strip_converges_under_a_heavy_weight(shape):
    assert solve(noisy(scene(*shape)), 2000, max_iter=80).stop == "tolerance"


def test_small_images_of_any_shape_reach_a_tight_gap():
    rng = np.random.default_rng(0)
    for trial in range(40):
        shape = rng.integers(2, 14, 2)
        z = rng.normal(size=shape) if trial % 2 else rng.integers(0, 3, shape)
        run = solve(z, 10 ** rng.uniform(-3, 1), anisotropic=trial % 3 == 0, tol=1e-8)
        assert run.stop == "tolerance"


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (2, 40), (30, 31)])
def test_extreme_weights_give_the_data_and_its_mean(shape):
    z = noisy(scene(*shape))
    for weight, expected in [(1e-200, z), (1e-9, z), (1e9, z.mean()), (1e200, z.mean())]:
        run = solve(z, weight)
        assert run.stop == "tolerance"
        np.testing.assert_allclose(run.image, expected, atol=1e-5)


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("shape", [(1, 7), (6, 7)])
def test_a_constant_is_returned_as_it_is(shape, published):
    run = solve(np.full(shape, 0.1), 5, published=published)
    assert run.stop == "tolerance"
    np.testing.assert_array_equal(run.image, np.full(shape, 0.1))


def test_a_hot_pixel_does_not_drown_faint_noise_in_rounding():
    z = noisy(scene(40) / 100, 0.2)
    z[5, 5] = 1e6
    run = solve(z, 0.2, tol=1e-9)
    assert run.stop == "tolerance"
    np.testing.assert_allclose(run.image, reference.minimiser(z, 0.2, gap=1e-10), atol=5e-3)


@pytest.mark.parametrize("weight", [5, 1e6])
def test_it_says_so_when_rounding_leaves_nothing_to_gain(weight):
    run = solve(noisy(scene(9, 8)), weight, tol=0)
    assert run.stop == "stalled"
    assert run.history[-1]["gap"] < 1e-13


def test_scale_and_offset_carry_through():
    z = noisy(scene(33, 20))
    moved = solve(1e20 * z - 3e22, 2e21).image
    np.testing.assert_allclose((moved + 3e22) / 1e20, solve(z, 20).image, atol=0.02)


def test_the_pixels_do_not_depend_on_the_threads_or_the_strips(monkeypatch):
    z = noisy(scene(601, 700)).astype(np.float32)
    one, *others = (solve(z, 20, jobs=jobs, max_iter=2).image for jobs in (1, 3, 6))
    monkeypatch.setattr(passes, "STRIP_PIXELS", 2 * z.size)  # Each kernel has a pass of its own.
    for other in *others, solve(z, 20, max_iter=2).image:
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("shape", [(201, 200), (1, 40_000), (2, 20_000)])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"published": True},
        {"weight": 1e-5},
        {"weight": 3e3},
        {"weight": 1e-5, "stop_test": "paper"},
    ],
)
def test_memory_is_within_what_is_declared(shape, settings):
    z = noisy(scene(*shape))
    solver = PrimalMgSolver(**{"weight": 20, "max_iter": 2, "tol": 1e-2, **settings})
    declared = solver.bytes_per_pixel(z.dtype, 1 if 1 in shape else 2)
    used = bytes_per_pixel(solver, z)
    assert used * z.size <= declared * solver.working_pixels(shape)
    assert min(shape) == 2 or used < 100
