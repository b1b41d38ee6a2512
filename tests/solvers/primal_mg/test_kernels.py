"""The default's kernels against plain twins. The widest shape spans two of their segments."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.reference import divergence, gradient, norm
from tvcli.parallel.team import Team
from tvcli.solvers import grids
from tvcli.solvers.primal_mg import _multiplier, _quadratic
from tvcli.solvers.primal_mg.hierarchy import BlockLevel
from tvcli.solvers.primal_mg.options import CycleOptions
from tvcli.solvers.primal_mg.patches import find_patches, move_patches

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
def u(shape, dtype):
    return np.random.default_rng(1).random(shape).astype(dtype)


@pytest.fixture
def level(shape, dtype):
    level = BlockLevel.of_pixels(shape, dtype, CycleOptions(alpha=1), Team())
    level.equation[...] = on_edges(np.random.default_rng(0).random((3, *shape)))
    return level


def residual(level, c):
    w, b = level.equation[:2], level.equation[2]
    return b - np.outer(level.heights, level.widths) * c + divergence(w * gradient(c))


def diagonal(level, w):
    return np.outer(level.heights, level.widths) + sum(w[k] + np.roll(w[k], 1, k) for k in (0, 1))


def sweep(level, c):
    for colour in 0, 1:
        step = residual(level, c) / diagonal(level, level.equation)
        c = c + step * (np.indices(c.shape).sum(axis=0) % 2 == colour)
    return c


def block_sums(values):
    for axis, n in enumerate(values.shape):
        values = np.add.reduceat(values, np.arange(0, n, 2), axis)
    return values


def spread(c, shape):
    return np.kron(c, np.ones((2, 2)))[: shape[0], : shape[1]]


def two_bands(rows):
    return (rows // 2, rows), (0, rows // 2)


@pytest.mark.parametrize("anisotropic", [False, True])
@pytest.mark.parametrize(("newton", "wide"), [(0, False), (0.25, False), (0, True)])
def test_linearise_update_and_move(level, u, anisotropic, newton, wide):
    z, v, p = level.equation[2], u[::-1] - 0.5, on_edges(level.equation[:2] - 0.5)
    u = u.astype(float) if wide else u

    def flux(y):
        g = p + 2 * gradient(y)
        t = 0.8 / np.maximum(0.8, np.abs(g) if anisotropic else norm(g))
        return t * g, t

    f, t = flux(u + 0.3 * v)
    b, w = np.empty_like(z), on_edges(np.full_like(p, np.nan))
    for band in two_bands(len(u)):
        scratch = grids.scratch(5, z)
        _multiplier.linearise(z, u, v, 0.3, p, 0.8, 2, newton, anisotropic, b, w, scratch, *band)
    close(w, on_edges(2 * t * (1 - newton * (t < 1) * (f / 0.8) ** 2)))
    close(b, z - (u + 0.3 * v) + divergence(f))

    updated, moved = flux(u)[0], u + v
    for band in two_bands(len(u)):
        _multiplier.update(u, p, 0.8, 2, anisotropic, *band)
    for band in two_bands(len(u)):
        _multiplier.move(u, v, *band)
    close(p, updated)
    close(u, moved)


def test_descend_sweeps_and_restricts_the_equation_to_blocks(level, u):
    coarse, swept = level.coarser, np.empty_like(u)
    for band in two_bands((len(u) + 1) // 2):
        arrays = (swept, coarse and coarse.equation, grids.scratch(_quadratic.SCRATCH_ROWS, u))
        _quadratic.descend(level.equation, level.heights, level.widths, *arrays, *band)
    close(swept, sweep(level, 0 * u))
    if coarse:
        for c in 0 * coarse.c, u[::2, ::2]:
            expected = block_sums(residual(level, swept + spread(c, u.shape)))
            close(residual(coarse, c).astype(u.dtype), expected)


def test_ascend_prolongs_sweeps_and_sums(level, u):
    level.heights[0], level.widths[-1] = 2, 3
    coarse, out, sums = u[::2, ::2] - 0.5, u[::-1].copy(), np.zeros((len(u), 2))
    for band in two_bands(len(u)):
        arrays = (u, coarse, 1.5, out, 1.2, 0.7, sums, grids.scratch(_quadratic.SCRATCH_ROWS, u))
        _quadratic.ascend(level.equation, level.heights, level.widths, *arrays, *band)
    c = sweep(level, u + 1.5 * spread(coarse, u.shape))
    close(out, 1.2 * c + 0.7 * u[::-1])
    expected = np.vdot(c, level.equation[2]), np.vdot(c, residual(level, c))
    np.testing.assert_allclose(sums.sum(axis=0), expected, rtol=1e-4, atol=1e-6)


def test_a_w_cycle_solves_more_closely_than_a_v_cycle(shape, dtype):
    errors = []
    for cycle in "v", "w":
        options = CycleOptions(alpha=1, cycle=cycle)
        level = BlockLevel.of_pixels((shape[0] + 20, shape[1] + 20), dtype, options, Team())
        level.equation[...] = on_edges(np.full(level.equation.shape, 100.0))
        level.equation[2] = b = np.cos(np.linspace(0, 9, level.c.shape[1]))
        level.descend(0, len(level.c))
        level.ascent()(0, len(level.c))
        errors.append(-np.vdot(level.c, b + residual(level, level.c)))  # twice the energy
    assert errors[1] < errors[0] < 0


@pytest.mark.parametrize("epsilon", [0.05, 0.3, 0.6, 2])
def test_patches_are_the_connected_components(u, epsilon):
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


def test_each_patch_moves_by_its_residual_over_its_stiffness(level, u):
    labels = np.random.default_rng(1).integers(0, 4, u.shape, np.intc)
    _, labels.flat = np.unique(np.append(labels.ravel()[1:], 0), return_inverse=True)
    pixels = (level.equation[2], diagonal(level, level.equation[:2] * (gradient(labels) != 0)))
    b, stiffness = (np.bincount(labels.ravel(), values.ravel()) for values in pixels)
    expected = u + (b / stiffness)[labels] * (labels > 0)
    move_patches(u, level.equation, labels, labels.max(), Team())
    close(u, expected)
