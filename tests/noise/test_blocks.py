import numpy as np
import pytest
from scipy.fft import dctn

from tvcli.noise.blocks import BAND, BANDS, Blocks, typical_step
from tvcli.noise.sample import Sample


def survey(patches, unit=4.0):
    return Blocks.of(Sample(patches), unit)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_kernel_matches_plain_numpy(dtype):
    patches = np.random.default_rng(0).poisson(9, (2, 40, 70)).astype(dtype)
    blocks = survey(patches)
    assert blocks.usable.tolist() == [True] * 4
    block = patches[1, :32, 38:].astype(float) / 4
    squares = dctn(block, norm="ortho") ** 2
    squares[0, 0] = np.nan
    power = [np.nanmean(squares[y == BAND][:, x == BAND]) for y, x in np.ndindex(BANDS, BANDS)]
    steps = np.array([np.diff(block, axis=axis)[:31, :31] for axis in (0, 1)])
    kurtosis = np.mean(steps**4) / np.mean(steps**2) ** 2
    parts = np.pad((steps**2).sum(axis=0), (0, 1)).reshape(4, 8, 4, 8).sum(axis=(1, 3))
    columns = np.abs(steps[1, :, :24]).reshape(-1, 8).sum(axis=0)
    figures = (
        kurtosis,
        np.mean(steps == 0),
        parts.min() / parts.mean(),
        columns.max() / columns.mean(),
    )
    assert blocks.brightness[3] == pytest.approx(4 * block.mean(), rel=1e-5)
    np.testing.assert_allclose(blocks.power[3], power, rtol=1e-4)
    np.testing.assert_allclose(blocks.steps[3], figures, rtol=1e-4)


@pytest.mark.parametrize("height", [30, 1e4, -1e38])
@pytest.mark.parametrize("where", [(0, 0), (31, 9), ([5, 5, 20], [7, 8, 31])])
def test_spikes_are_left_out(height, where):
    block = np.random.default_rng(0).normal(size=(1, 32, 32)).astype(np.float32)
    plain = survey(block, 1.0)
    block[0][where] = height
    assert survey(block, 1.0).power[0, -1] == pytest.approx(plain.power[0, -1], rel=0.1)


def test_sparse_photons_are_not_spikes():
    counts = np.random.default_rng(0).poisson(0.03, (40, 32, 32)).astype(np.float32)
    assert survey(counts, 1.0).power.mean() == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("side", [np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]])
@pytest.mark.parametrize(("value", "usable"), [(0.5, False), (0, True)])
def test_a_flat_side_rules_a_block_out_unless_it_is_black(side, value, usable):
    block = np.random.default_rng(0).random((32, 32))
    block[side] = value
    assert survey(block[None]).usable.tolist() == [usable]


def test_the_unit_ignores_outliers_and_flat_areas():
    patches = np.random.default_rng(0).normal(size=(9, 64, 64))
    unit = typical_step(patches)
    patches[:, ::9, ::13] *= 1e30
    patches[:6] = 0
    assert typical_step(patches) == pytest.approx(unit, rel=0.2)
