import numpy as np
import pytest
from scipy import fft, ndimage

from tests.solvers.patches import twins
from tvcli.parallel.team import Team
from tvcli.solvers.patches import block_variances, shrink_sliding, transforms
from tvcli.solvers.patches.matching import Groups, Search, match
from tvcli.solvers.patches.shrinking import shrink
from tvcli.solvers.patches.transforms import COSINES


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def smeared_spectrum(count=64):
    """The spectrum of the sum of two neighbours along a row."""
    return np.tile(4 * np.cos(np.pi / 2 * transforms.frequencies(count)) ** 2, (count, 1))


@pytest.mark.parametrize(
    ("shape", "search"),
    [
        ((1, 12, 12), Search(8)),
        ((1, 16, 140), Search(12)),
        ((1, 272, 12), Search(5)),
        ((4, 16, 20), Search(6, 2, 2)),
    ],
)
def test_matches_are_the_nearest_blocks_in_order(shape, search):
    guide = noise(*shape)
    groups = match(guide, search, Team(1))
    assert not groups.members[..., 0].any()
    for z, row, column in list(np.ndindex(groups.members.shape[:3]))[::3]:
        distances = twins.distances(guide, (z, 4 * row, 4 * column), groups.offsets)
        members = groups.members[z, row, column]
        assert len(set(members)) == 16
        # The kernel keeps 11 bits of each distance.
        np.testing.assert_allclose(distances[members], np.sort(distances)[:16], rtol=2**-10)


@pytest.mark.parametrize("wiener", [False, True])
@pytest.mark.parametrize("shape", [(1, 44, 12), (1, 24, 144), (3, 20, 20)])
def test_shrinking_groups_matches_its_twin(shape, wiener):
    noisy, pilot = 2 * noise(*shape), noise(*shape, seed=1) if wiener else None
    groups = match(noisy, Search(7, 1, 2), Team(1))
    factors = 1 + np.abs(noise(*groups.members.shape[:3]))
    table = transforms.covariances(smeared_spectrum())
    expected = twins.shrink(noisy, pilot, groups, table, factors, COSINES)
    result = shrink(noisy, pilot, groups, table, Team(1), factors)
    np.testing.assert_allclose(result, expected, atol=2e-4)


@pytest.mark.parametrize("wiener", [False, True])
def test_sliding_blocks_match_the_twin(wiener):
    noisy, pilot = noise(1, 13, 75), noise(1, 13, 75, seed=1) if wiener else None
    variances, groups = 0.5 + np.abs(noise(8, 8)), Groups.single(noisy.shape)
    factors = np.ones(noisy.shape)
    expected = twins.shrink(noisy, pilot, groups, variances[None, None], factors, COSINES)
    result = shrink_sliding(noisy[0], variances, Team(1), pilot[0] if wiener else None)
    np.testing.assert_allclose(result, expected[0], atol=1e-4)


def test_a_plane_smaller_than_a_block_comes_back_whole_without_noise():
    plane = noise(3, 5)
    np.testing.assert_allclose(shrink_sliding(plane, 0, Team(1)), plane, atol=1e-5)


@pytest.mark.parametrize(("dy", "dx"), [(0, 0), (0, 3), (2, 1), (7, 7)])
def test_covariances_are_those_of_the_filter_that_made_the_noise(dy, dx):
    def weights(y, x):
        """Each coefficient of the block at (y, x), as a sum over the white noise."""
        functions = np.einsum("iy,jx->ijyx", COSINES, COSINES)
        placed = np.pad(functions, [(0, 0), (0, 0), (y, 8 - y), (x, 9 - x)])
        return placed + np.roll(placed, 1, axis=-1)

    expected = (weights(0, 0) * weights(dy, dx)).sum((2, 3))
    table = transforms.covariances(smeared_spectrum())
    np.testing.assert_allclose(table[dy, dx], expected, atol=1e-5)


@pytest.mark.parametrize("width", [24, 25])
def test_block_variances_take_any_spectrum(width):
    kernel = np.pad(noise(3, 3), [(0, 17), (0, width - 3)])
    functions = np.einsum("iy,jx->ijyx", COSINES, COSINES)
    filtered = ndimage.convolve(np.pad(functions, [(0, 0)] * 2 + [(2, 2)] * 2), noise(1, 1, 3, 3))
    power = np.abs(fft.rfft2(kernel)) ** 2
    np.testing.assert_allclose(block_variances(power, width), (filtered**2).sum((2, 3)), rtol=1e-4)
