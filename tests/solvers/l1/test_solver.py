from itertools import product

import numpy as np
import pytest

import tvcli
from tests import reference
from tests.images import noisy
from tests.solvers import splitting
from tests.solvers.solving import bytes_per_pixel, solve, speckle
from tvcli.solvers.l1 import TvL1


@pytest.mark.parametrize(
    ("shape", "anisotropic"),
    [((12, 15), False), ((12, 15), True), ((1, 40), False), ((40, 1), False), ((4, 6, 5), False)],
)
def test_energy_matches_an_independent_solver_and_the_gap_bounds_it(shape, anisotropic):
    z = speckle(shape)
    _, least = splitting.tv_l1(z, 0.7, anisotropic)
    run = solve(TvL1(weight=0.7, anisotropic=anisotropic, tol=1e-6, max_iter=100_000), z)
    assert run.stop == "tolerance"
    variation = reference.norm(reference.gradient(run.image), anisotropic).sum()
    energy = 0.7 * variation + np.abs(run.image - z).sum()
    assert energy == pytest.approx(least, rel=2e-5)
    assert energy == pytest.approx(run.history[-1]["energy"])
    assert all(row["gap"] >= 1 - least / row["energy"] for row in run.history)


@pytest.mark.parametrize("contrast", [1, 60000])
@pytest.mark.parametrize(("weight", "kept"), [(0.9, 1), (1.1, 0)])
def test_square_goes_once_weight_exceeds_area_over_perimeter(weight, kept, contrast):
    z = np.zeros((16, 16))
    z[5:9, 6:10] = contrast
    run = solve(TvL1(weight=weight, anisotropic=True, tol=1e-6), z)
    np.testing.assert_allclose(run.image / contrast, kept * z / contrast, atol=1e-3)


def border_places(shape):
    """The corners, and the middle of each edge and face."""
    places = product(*({0, size // 2, size - 1} for size in shape))
    return [at for at in places if at != tuple(size // 2 for size in shape) or 2 in shape]


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("hot", [60000, 0])
@pytest.mark.parametrize("shape", [(300,), (130, 141), (9, 20, 21), (2, 20, 21)])
def test_hot_and_dead_pixels_go_from_every_edge_and_corner(shape, hot, anisotropic):
    z = noisy(np.full(shape, 2000), 10).astype(np.uint16)
    places = border_places(shape)
    for some in places[: len(places) // 2], places[len(places) // 2 :]:
        spoilt = z.copy()
        spoilt[tuple(np.transpose(some))] = hot
        result = tvcli.denoise(spoilt, model="l1", volume=z.ndim == 3, anisotropic=anisotropic)
        assert 1900 < result.image.min() < result.image.max() < 2100


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize(
    "pair", [np.s_[0, :2], np.s_[:2, 0], np.s_[0, 9:11], np.s_[:2, 9]], ids=str
)
def test_a_pair_on_the_border_goes_at_the_same_weight_as_inside(pair, turns):
    z = noisy(np.full((24, 24), 2000), 10)
    z[pair] = 60000
    z = np.rot90(z, turns).copy()
    assert solve(TvL1(weight=0.44), z).image.max() < 2060
    assert solve(TvL1(weight=0.2), z).image.max() > 59000


def test_lines_along_the_border_and_across_it_stay():
    z = noisy(np.full((40, 40), 100), 1)
    z[0] = z[:, 20] = z[:, -1] = 250
    np.testing.assert_allclose(solve(TvL1(weight=0.31), z).image, z, atol=5)


def test_mending_a_thin_volume_takes_no_more_memory_than_solving_it():
    z = noisy(np.full((2, 300, 300), 2000), 10)
    z[0, ::23, ::19] = z[1, 9::23, 9::19] = 60000
    solver = TvL1(weight=0.24)
    assert solve(solver, z).image.max() < 2100
    assert bytes_per_pixel(solver, z) < 1.01 * bytes_per_pixel(
        TvL1(weight=0.24, mends_border=False), z
    )
