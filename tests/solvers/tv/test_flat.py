import numpy as np
import pytest

from tvcli.parallel.team import Team
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tv.data_terms import ABSOLUTE_ERROR, SQUARED_ERROR
from tvcli.solvers.tv.flat import flat_solution


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    ("term", "least", "level", "energy"),
    [(SQUARED_ERROR, 7.5, 25, 8 * 40 * 1875 / 2), (ABSOLUTE_ERROR, 10, 0, 8 * 10 * 100)],
)
def test_a_step_is_flat_from_the_weight_that_closes_it(term, least, level, energy, axis):
    data = np.tile(np.repeat([0.0, 100], [30, 10]), (8, 1)).swapaxes(1, axis).copy()
    scale = Scale.of(data)
    assert flat_solution(data, scale, 0.99 * least, Team(), term=term) is None
    flat = flat_solution(data, scale, 1.01 * least, Team(), term=term)
    assert (flat.level, flat.energy) == pytest.approx((level, energy))
    assert flat.gap < 1e-14
