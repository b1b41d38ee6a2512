import numpy as np
import pytest

from tests.solvers.solving import speckle
from tvcli.solvers import gaps, grids


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (6, 9), (3, 4, 5)])
def test_halve_takes_the_mean_of_each_block_however_short(shape):
    cells = speckle(shape)
    means = grids.halve(cells)
    assert means.shape == tuple((size + 1) // 2 for size in shape)
    for place in np.ndindex(means.shape):
        assert means[place] == pytest.approx(
            cells[tuple(np.s_[2 * k : 2 * k + 2] for k in place)].mean()
        )


def test_a_gap_gets_the_mean_of_the_smallest_block_with_data():
    plane = speckle((7, 7))
    plane[4:6, 4:6] = plane[0, 0] = np.nan
    expected = np.nanmean(plane[:2, :2]), np.nanmean(plane[4:, 4:])
    assert gaps.fill(plane) == 5
    assert (plane[0, 0], plane[5, 4]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shape", "expected"), [((1, 9), True), ((9, 1, 1), True), ((2, 2), False), ((5, 1, 7), False)]
)
def test_is_signal(shape, expected):
    assert grids.is_signal(shape) == expected
