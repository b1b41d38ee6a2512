"""The spikes and the local mean, against plain filters."""

import numpy as np
import pytest
from scipy import ndimage

from tvcli.solvers.patches.transforms import frequencies
from tvcli.solvers.unet import _planes, pyramid
from tvcli.solvers.unet.spikes import spikes


def test_spikes_are_what_lies_far_beyond_plain_neighbours():
    rng = np.random.default_rng(0)
    stack = (rng.standard_normal((2, 40, 67)) ** 5).astype(np.float32)
    ring = np.array([[[1, 1, 1], [1, 0, 1], [1, 1, 1]]])
    low = ndimage.minimum_filter(stack, footprint=ring, mode="mirror")
    high = ndimage.maximum_filter(stack, footprint=ring, mode="mirror")
    excess = stack - stack.clip(low, high)
    cross = np.array([[[-1, 1, -1], [1, 0, 1], [-1, 1, -1]]]) / 4
    no_shoulder = (
        np.abs(ndimage.correlate(stack, cross, mode="mirror")) < 2.5 + np.abs(excess) / 100
    )
    expected = excess * no_shoulder * (np.abs(excess) > np.maximum(3 * (high - low), 6))
    assert np.count_nonzero(expected) > 20
    np.testing.assert_array_equal(spikes(stack), expected)


def test_a_sharp_star_is_no_spike():
    star = np.pad([[[1e4]]], [(0, 0), (5, 5), (5, 5)]).astype(np.float32)
    assert spikes(star).any()
    assert not spikes(ndimage.gaussian_filter(star, (0, 0.45, 0.45))).any()


def test_large_values_are_compressed_to_a_square_root():
    values, out = np.linspace(-1e4, 1e4, 101, dtype=np.float32), np.empty(101, np.float32)
    _planes.compress(values, 16, out)
    np.testing.assert_allclose(out, values / np.sqrt(1 + np.abs(values) / 16), rtol=1e-5)


def test_the_local_mean_keeps_slow_waves_and_drops_fast_ones():
    y, x = np.mgrid[:608, :256]
    slow, fast = np.cos(np.pi * (y + 0.5) / 304)[None], np.cos(np.pi * (x + 0.5) / 4)[None]
    found = pyramid.local_mean((slow + fast).astype(np.float32))
    np.testing.assert_allclose(found, slow, atol=0.01)


def test_halving_a_spectrum_gives_the_variance_of_halved_noise():
    # The mean of 2×2 sums of neighbours weighs white noise by (1, 2, 1)/4 in each of two rows.
    smeared = np.tile(4 * np.cos(np.pi / 2 * frequencies(64)) ** 2, (64, 1))
    assert pyramid.halve_spectrum(smeared).mean() == pytest.approx(12 / 16)
    np.testing.assert_allclose(pyramid.halve_spectrum(np.ones((8, 8))), 1 / 4)
