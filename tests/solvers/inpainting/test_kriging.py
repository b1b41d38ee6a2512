from itertools import product

import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from skimage import data

from tests.images import noisy, scene
from tvcli.parallel.team import Team
from tvcli.solvers import gaps
from tvcli.solvers.base import Problem
from tvcli.solvers.driver import drive
from tvcli.solvers.inpainting import Inpainting, kriging, smooth


@pytest.mark.parametrize("shape", [(8, 8), (40, 33)])
def test_kriging_equals_that_with_numpys_transform(shape):
    u = (noisy(scene(*shape), 5) / 50).astype(np.float32)
    holes = np.random.default_rng(0).random(shape) < 0.02
    holes[0, 0] = holes[-1, -1] = holes[4, -2] = True
    waves = np.exp(-2j * np.pi * np.outer(np.arange(16) + 0.5, np.arange(-7, 8)) / 16)
    expected = u.astype(float)
    for (exponent, share), (i, j) in product(kriging.ROUNDS, np.argwhere(holes)):
        taper = np.cos(np.pi * np.arange(-7, 8) / 16) ** exponent
        window = np.outer(taper, taper) / (taper @ taper)
        block = np.pad(expected, 7, "reflect")[i : i + 15, j : j + 15]
        spectrum = waves @ (window * (block - np.average(block, weights=window))) @ waves.T
        shift = 0
        for _ in range(kriging.STEPS):
            power = uniform_filter(np.abs(spectrum + shift) ** 2, 3, mode="wrap")
            shift = -np.average(spectrum.real, weights=1 / (power + kriging.FLOOR))
        expected[i, j] += share * shift / window[7, 7]
    kriging.krige(u, smooth.positions(holes), Team())
    np.testing.assert_allclose(u, expected, atol=1e-4)


def test_only_holes_with_few_others_near_them_are_lone():
    known = np.ones((60, 60), bool)
    known[0, 0] = known[5, 30:32] = False
    lone = ~known
    known[30:32] = known[50:52, 10:12] = known[44:51:2, 44:51:2] = False
    np.testing.assert_array_equal(kriging.are_lone(known, smooth.positions(~known)), lone[~known])


@pytest.mark.parametrize("scratched", [False, True])
def test_dead_pixels_are_filled_as_well_as_by_the_blocks(scratched, monkeypatch):
    clean = data.camera()[60:316, 150:406].astype(np.float32)
    dead = np.random.default_rng(0).random(clean.shape) < 0.01
    known = ~dead
    known[100:103] &= not scratched
    problem = Problem(np.where(known, clean, np.nan), known)
    gaps.fill(problem.data)
    kriged = drive(Inpainting(contrast=70), problem, Team())
    monkeypatch.setattr(kriging, "MOST_ADJACENT", 0)
    shrunken = drive(Inpainting(contrast=70), problem, Team())
    assert (kriged.iterations > 0) == scratched
    errors = [np.std((run.image - clean)[~known]) for run in (kriged, shrunken)]
    assert errors[0] < 1.03 * errors[1]
