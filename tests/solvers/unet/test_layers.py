"""The kernels give what the layers' definitions give, at every width of vector."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from tvcli.parallel.team import Team
from tvcli.solvers.unet import _layers, network
from tvcli.solvers.unet.layers import KernelLayers, prepared


class PlainLayers:
    def __init__(self, weights, hints):
        self.weights, self.hints = weights, hints

    def down(self, name, values):
        cells = sliding_window_view(values, (2, 2), (0, 1))[::2, ::2]
        return np.tensordot(cells, self.weights[name][:, : values.shape[2]], ([2, 3, 4], [1, 2, 3]))

    def up(self, name, values, onto):
        cells = np.einsum("yxi,ioab->yaxbo", values, self.weights[name], optimize=True)
        return cells.reshape(2 * len(values), -1, cells.shape[-1]) + (0 if onto is None else onto)

    def block(self, name, values):
        first, second = network.affine(self.weights, name, self.hints[None])[0]
        hidden = self.convolve(values, self.weights[f"{name} first"], *first).clip(0)
        return values + self.convolve(hidden, self.weights[f"{name} second"], *second)

    def convolve(self, values, weights, gain, bias):
        windows = sliding_window_view(np.pad(values, [(1, 1), (1, 1), (0, 0)]), (3, 3), (0, 1))
        return np.tensordot(windows, weights, ([2, 3, 4], [1, 2, 3])) * (1 + gain) + bias


@pytest.fixture(scope="module")
def weights():
    rng = np.random.default_rng(0)
    return {
        name: rng.normal(0, 0.6 / np.sqrt(np.prod(shape[1:])), shape).astype(np.float32)
        for name, shape in network.shapes().items()
    }


def inputs(shape):
    rng = np.random.default_rng(1)
    return rng.standard_normal(shape, np.float32), rng.standard_normal(network.HINTS, np.float32)


@pytest.mark.parametrize("width", [width for width in (4, 8, 16) if width <= _layers.WIDEST])
@pytest.mark.parametrize("shape", [(16, 16, 5), (48, 32, 5), (64, 176, network.INPUTS)])
def test_the_kernels_match_the_plain_layers(weights, width, shape):
    values, hints = inputs(shape)
    expected = network.forward(PlainLayers(weights, hints), values.astype(float))
    found = KernelLayers(prepared(weights), hints, Team(1), width).run(values.transpose(2, 0, 1))
    np.testing.assert_allclose(found.transpose(1, 2, 0), expected, atol=1e-4 * expected.std())


def test_threads_do_not_change_a_bit(weights):
    values, hints = inputs((160, 224, 5))
    with Team(3) as team:
        one, three = (
            KernelLayers(prepared(weights), hints, each).run(values.transpose(2, 0, 1))
            for each in (Team(1), team)
        )
    np.testing.assert_array_equal(one, three)
