"""The default's kernels against plain twins. The widest shape spans two of their segments."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.reference import divergence, gradient, norm
from tvcli.solvers.primal_mg import _multiplier, _quadratic
from tvcli.solvers.primal_mg.hierarchy import BlockLevel
from tvcli.solvers.primal_mg.patches import find_patches

pytestmark = [
    pytest.mark.parametrize("shape", [(1, 1), (1, 6), (5, 1), (2, 2), (12, 9), (5, 515)]),
    pytest.mark.parametrize("dtype", [np.float32, np.float64]),
]


def close(actual, expected):
    atol = 300 * np.finfo(actual.dtype).eps
    np.testing.assert_allclose(actual, expected, rtol=atol, atol=atol)


def on_edges(values):
    values[0, -1] = values[1, :, -1] = 0
    return values


@pytest.fixture
def level(shape, dtype):
    rng = np.random.default_rng(0)
    u, b, *w = rng.random((4, *shape)).astype(dtype)
    return BlockLevel(
        u, b, on_edges(np.stack(w)), np.ones(shape[0], dtype), np.ones(shape[1], dtype)
    )


def product(level, u):
    return np.outer(level.heights, level.widths) * u - divergence(level.w * gradient(u))


def diagonal(level, w):
    return np.outer(level.heights, level.widths) + sum(w[k] + np.roll(w[k], 1, k) for k in (0, 1))


def in_two_bands(kernel, rows, *arguments):
    kernel(*arguments, rows // 2, rows)
    kernel(*arguments, 0, rows // 2)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize("newton", [0, 0.25])
def test_linearise_and_update(level, anisotropic, newton):
    u, z, p = level.u, level.b, on_edges(level.w - 0.5)
    g = p + 2 * gradient(u)
    t = 0.8 / np.maximum(0.8, np.abs(g) if anisotropic else norm(g))
    weights = on_edges(2 * t * (1 - newton * (t < 1) * (t * g / 0.8) ** 2))
    b, w = np.empty_like(u), np.empty_like(p)
    for band in [(len(u) // 2, len(u)), (0, len(u) // 2)]:
        scratch = np.zeros((5, u.shape[1]), u.dtype)
        _multiplier.linearise(z, u, p, 0.8, 2, newton, anisotropic, b, w, scratch, *band)
    close(w, weights)
    close(b, z + divergence(t * g - weights * gradient(u)))
    in_two_bands(_multiplier.update, len(u), u, p, 0.8, 2, anisotropic)
    close(p, t * g)


def test_extrapolate(level):
    u, previous = level.u.copy(), level.b.copy()
    in_two_bands(_multiplier.extrapolate, len(u), u, previous, 0.7)
    close(u, level.u + 0.7 * (level.u - level.b))
    close(previous, level.u)


@pytest.mark.parametrize("colour", [0, 1])
def test_smooth(level, colour):
    level.heights[0], level.widths[-1] = 2, 3
    step = (level.b - product(level, level.u)) / diagonal(level, level.w)
    expected = level.u + step * (np.indices(step.shape).sum(axis=0) % 2 == colour)
    in_two_bands(_quadratic.smooth, len(step), *level, colour)
    close(level.u, expected)


def test_a_coarse_level_is_the_fine_one_restricted_to_blocks(level):
    def block_sums(values):
        for axis, n in enumerate(values.shape):
            values = np.add.reduceat(values, np.arange(0, n, 2), axis)
        return values

    coarse = level.coarser()
    in_two_bands(_quadratic.coarsen, len(coarse.u), level.w, coarse.w)
    in_two_bands(_quadratic.restrict, len(coarse.u), *level, coarse.b)
    close(coarse.b, block_sums(level.b - product(level, level.u)))

    coarse.u[...] = level.u[::2, ::2]
    spread = np.zeros_like(level.u)
    in_two_bands(_quadratic.prolong, len(spread), coarse.u, 2, spread)
    close(spread, 2 * np.kron(coarse.u, np.ones((2, 2)))[: len(spread), : spread.shape[1]])
    close(product(coarse, coarse.u).astype(spread.dtype), block_sums(product(level, spread / 2)))


def test_step_length(level):
    expected = np.vdot(level.u, level.b) / np.vdot(level.u, product(level, level.u))
    assert _quadratic.step_length(*level) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("epsilon", [0.05, 0.3, 0.6, 2])
def test_patches_are_the_connected_components(level, epsilon):
    u = level.u
    index = np.arange(u.size).reshape(u.shape)
    links = on_edges(np.abs(gradient(u)) < epsilon)
    firsts = np.concatenate([index[links[0]], index[links[1]]])
    seconds = np.concatenate([index[links[0]] + u.shape[1], index[links[1]] + 1])
    graph = sparse.coo_array((np.ones(len(firsts)), (firsts, seconds)), (u.size, u.size))
    _, components = connected_components(graph, directed=False)
    several = np.bincount(components) > 1
    expected = (np.cumsum(several) * several)[components]

    labels = np.empty(u.shape, np.intc)
    assert find_patches(u, epsilon, labels) == several.sum()
    np.testing.assert_array_equal(labels.ravel(), expected)


def test_transfers_to_patches(level):
    u, b, w, _, widths = level
    labels = np.random.default_rng(1).integers(0, 4, u.shape, np.intc)
    sums = np.zeros((4, 2))
    _quadratic.restrict_patches(u, b, w, widths, labels, sums)
    pixels = (b - product(level, u), diagonal(level, w * (gradient(labels) != 0)))
    expected = [np.bincount(labels.ravel(), values.ravel(), 4) for values in pixels]
    close(sums.T.astype(u.dtype), expected)

    moved = u.copy()
    in_two_bands(_quadratic.prolong_patches, len(u), np.arange(4, dtype=u.dtype), labels, moved)
    close(moved, u + labels)
