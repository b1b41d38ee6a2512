import numpy as np
import pytest

from tests.solvers.curvature.reference import inner
from tvcli.parallel.team import Team
from tvcli.solvers.curvature.transfers import coarse_shape, prolong, restrict

pytestmark = pytest.mark.parametrize("axis", [None, 0, 1])
SHAPES = [(12, 16), (13, 16), (12, 41), (15, 11)]


def sampled(slopes, shape, spacing, axis):
    """A linear function at the cells of a grid, or at its faces along `axis`."""
    y, x = (
        spacing * (index + (1 if k == axis else 0.5)) for k, index in enumerate(np.indices(shape))
    )
    values = 3 + slopes[0] * y + slopes[1] * x
    return values if axis is None else values * inner(shape)[axis]


@pytest.mark.parametrize("shape", SHAPES)
def test_restriction_reproduces_constants_everywhere_and_slopes_inside(shape, axis):
    coarse = np.empty(coarse_shape(shape))
    for slopes, part in [((0, 0), np.s_[:]), ((0.5, -2), np.s_[:-1, :-1])]:
        restrict(sampled(slopes, shape, 1, axis), coarse, axis, Team(), factor=4)
        assert coarse[part] == pytest.approx(4 * sampled(slopes, coarse.shape, 2, axis)[part])


@pytest.mark.parametrize("shape", SHAPES)
def test_interpolation_reproduces_constants_and_slopes_inside(shape, axis):
    inside = np.s_[1:-3, 1:-3]
    for slopes, part in [((0, 0), np.s_[:] if axis is None else inside), ((0.5, -2), inside)]:
        fine = np.ones(shape)
        prolong(sampled(slopes, coarse_shape(shape), 2, axis), fine, axis, Team())
        assert fine[part] == pytest.approx(1 + sampled(slopes, shape, 1, axis)[part])
        if axis is not None:
            assert (fine.take(-1, axis) == 1).all()


def test_a_single_row_stays_one(axis):
    fine, coarse = sampled((0, 1), (1, 8), 1, axis), np.empty(coarse_shape((1, 8)))
    restrict(fine, coarse, axis, Team())
    assert coarse == pytest.approx(sampled((0, 1), (1, 4), 2, axis))
    prolong(-coarse, fine, axis, Team())
    assert fine[:, 1:-2] == pytest.approx(0, abs=1e-6)


def test_restriction_has_the_papers_weights(axis):
    fine, coarse = np.random.default_rng(0).random((8, 8)), np.empty((4, 4), np.float32)
    restrict(fine, coarse, axis, Team())
    down, across = ([1, 2, 1] if k == axis else [2, 2, 0] for k in (0, 1))
    assert coarse[1, 2] == pytest.approx(down @ fine[2:5, 4:7] @ across / 16)
