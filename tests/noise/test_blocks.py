import numpy as np
import pytest
from scipy.fft import dctn

from tvcli.noise.blocks import BANDS, EDGES, Blocks
from tvcli.noise.sample import Sample
from tvcli.solvers.scaling import Scale


def survey(patches):
    return Blocks.of(Sample(patches), Scale(1.0, 4.0, patches.dtype), float(patches.min()))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_kernel_matches_plain_numpy(dtype):
    patches = np.random.default_rng(0).poisson(9, (2, 20, 37)).astype(dtype)
    blocks = survey(patches)
    assert len(blocks) == 4
    block = (patches[1, :16, 16:32].astype(float) - 1) / 4
    squares = dctn(block, norm="ortho") ** 2
    y, x = np.indices(block.shape)
    band = np.digitize(np.hypot(y, x) / 16, EDGES) - 1
    power = [
        [squares[(band == k) & ((y + x) % 2 == half)].mean() for k in range(BANDS)]
        for half in (0, 1)
    ]
    steps = np.array([np.diff(block, axis=axis)[:15, :15] for axis in (0, 1)])
    kurtosis = np.mean(steps**4) / np.mean(steps**2) ** 2
    assert blocks.brightness[3] == pytest.approx(block.mean(), rel=1e-5)
    np.testing.assert_allclose(blocks.power[:, 3], power, rtol=1e-4)
    np.testing.assert_allclose(blocks.steps[3], [kurtosis, np.mean(steps == 0)], rtol=1e-4)


@pytest.mark.parametrize("side", [np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]])
@pytest.mark.parametrize(("value", "count"), [(0.5, 0), (0, 1)])
def test_a_flat_side_rules_a_block_out_unless_it_is_black(side, value, count):
    block = np.random.default_rng(0).random((16, 16))
    block[side] = value
    assert len(survey(block[None])) == count
