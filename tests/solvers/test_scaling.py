import numpy as np
import pytest

from tests.images import noisy, scene
from tests.solvers.solving import speckle
from tvcli.parallel.team import Team
from tvcli.solvers.scaling import Scale


def test_scale_found_in_pieces_is_the_same():
    data = speckle((1500, 1501)).astype(np.float32)
    with Team(2) as team:
        scale = Scale.of(data, team)
    assert scale.unit == np.ptp(data.astype(float))
    assert scale.offset == pytest.approx(data.mean(dtype=float))


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1e-60, 0), (1e60, 0), (1, 1e9)])
def test_scale_survives_float32_work_on_any_data(factor, offset):
    data = noisy(scene(16)) * factor + offset
    scale = Scale.of(data)
    z = scale.normalise(data, np.float32)
    assert np.ptp(z) == pytest.approx(1)
    np.testing.assert_allclose(scale.restore(z), data, rtol=0, atol=1e-4 * factor)
