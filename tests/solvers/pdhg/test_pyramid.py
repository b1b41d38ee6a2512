from collections import Counter

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tests import reference
from tests.images import noisy, scene
from tests.solvers.solving import solve, speckle
from tvcli.solvers.pdhg import Pdhg, _pyramid
from tvcli.solvers.pdhg.saddle import Saddle


@pytest.mark.parametrize("shape", [(129, 99), (35, 67, 66), (5, 70, 64)])
def test_coarse_start_saves_a_third_of_the_iterations(shape, monkeypatch):
    z = noisy(np.broadcast_to(scene(*shape[-2:]), shape), 25)
    warm = solve(Pdhg(weight=150), z)
    monkeypatch.setattr("tvcli.solvers.pdhg.pyramid.WORTHWHILE", np.inf)
    cold = solve(Pdhg(weight=150), z)
    assert warm.iterations < 2 / 3 * cold.iterations
    assert warm.history[-1]["energy"] == pytest.approx(cold.history[-1]["energy"], rel=1e-3)


@pytest.mark.parametrize("shape", [(6, 1, 8), (7, 1, 9), (4, 7, 5), (3, 6, 8), (6, 8, 3)])
def test_an_enlarged_flux_keeps_its_divergence_and_a_picture_its_values(shape):
    factors = np.where(np.array(shape) > 3, 2, 1)
    coarse = speckle(np.array(shape) // factors).astype(np.float32)
    whole = tuple(map(slice, coarse.shape * factors))

    def enlarged(values, axis):
        fine = np.full(shape, np.nan, np.float32)
        _pyramid.enlarge(values, fine, axis, 0, len(fine))
        return fine

    blocks = np.kron(coarse, np.ones(factors))
    odd = [(0, size) for size in np.mod(shape, factors)]
    np.testing.assert_array_equal(enlarged(coarse, -1), np.pad(blocks, odd, "edge"))
    for axis, flux in enumerate(reference.gradient(coarse)):
        fine = enlarged(flux, axis)
        expected = np.kron(np.diff(flux, axis=axis, prepend=0), np.ones(factors)) / factors[axis]
        np.testing.assert_allclose(np.diff(fine, axis=axis, prepend=0)[whole], expected, atol=1e-4)
        assert not fine.take(-1, axis).any()


def test_the_coarse_grids_stop_at_the_tolerance_under_correlated_noise(monkeypatch):
    z = gaussian_filter(noisy(scene(256), 20), 1.2)
    counts, advance = Counter(), Saddle.advance

    def counting(saddle, steps):
        counts[len(saddle.u)] += len(steps)
        advance(saddle, steps)

    monkeypatch.setattr(Saddle, "advance", counting)
    assert solve(Pdhg(weight=25), z).stop == "tolerance"
    assert 0 < counts[128] < 1.5 * counts[256]
