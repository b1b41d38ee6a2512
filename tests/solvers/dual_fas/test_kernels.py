import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.reference import divergence, gradient
from tests.solvers.dual_fas import twins
from tvcli.parallel.team import Team
from tvcli.solvers import grids
from tvcli.solvers.dual_fas import _picture, published
from tvcli.solvers.dual_fas.level import UNBOUNDED, DualLevel, hierarchy
from tvcli.solvers.tv import fields

SHAPES = [(1, 4), (1, 71), (2, 5), (7, 8), (10, 13)]
ATOL = {np.float32: 2e-5, np.float64: 1e-12}
both_types = pytest.mark.parametrize("dtype", ATOL)
both_kinds = pytest.mark.parametrize(("alpha", "loaded"), [(0.3, False), (UNBOUNDED, True)])


def random_field(shape, seed):
    return np.random.default_rng(seed).normal(0, 0.25, (2, *shape)) * twins.free(shape)


def problem(shape, dtype, alpha, loaded):
    """A level with about half of p on the circle, and its z, f, w and p for a twin."""
    z = np.random.default_rng(0).normal(0, 0.3, shape).astype(dtype)
    load = np.concatenate([random_field(shape, 1), abs(random_field(shape, 2))]).astype(dtype)
    level = hierarchy(z, alpha, 2, Team())
    level.load = load if loaded else None
    level.p[...] = twins.project(random_field(shape, 3), level.radius)
    return level, [part.astype(float) for part in (z, *np.split(load * loaded, 2), level.p)]


@both_types
@both_kinds
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("shape", [(1, 1), *SHAPES, (131, 3), (3, 129)])
def test_smooth(shape, axis, alpha, loaded, dtype):
    level, twin = problem(shape, dtype, alpha, loaded)
    level.smooth(axis)
    assert_allclose(level.p, twins.smooth(*twin, level.radius, axis), atol=ATOL[dtype])
    assert not level.p[~twins.free(shape)].any()


@pytest.mark.parametrize(("axis", "dtype"), [(0, np.float32), (1, np.float32), (1, np.float64)])
def test_smooth_where_tiles_meet_on_every_side(axis, dtype):
    level, twin = problem((130, 129), dtype, 0.3, loaded=True)
    level.smooth(axis)
    assert_allclose(level.p, twins.smooth(*twin, level.radius, axis), atol=ATOL[dtype])


@pytest.mark.parametrize("axis", [0, 1])
def test_a_tile_takes_both_of_two_sweeps_before_the_next_tile(axis):
    level, twin = problem((9, 70), np.float64, 0.3, loaded=True)
    level.smooth(axis, sweeps=2)
    assert_allclose(level.p, twins.smooth(*twin, level.radius, axis, 1 - axis), atol=1e-12)


def test_without_the_bound_a_line_step_solves_its_damped_system():
    shape = (9, 2)
    level, (z, f, w, p) = problem(shape, np.float64, UNBOUNDED, loaded=True)
    hessian = twins.matrix(lambda q: (w + twins.DAMPING) * q - gradient(divergence(q)), shape)
    line = (twins.free(shape) & (np.arange(2) == 0)).ravel()
    step = np.linalg.solve(hessian[line][:, line], twins.residual(z, f, w, p).ravel()[line])
    level.smooth(axis=0)
    assert_allclose((level.p - p).ravel()[line], step, atol=1e-12)


@both_types
@both_kinds
@pytest.mark.parametrize("shape", SHAPES)
def test_restrict(shape, alpha, loaded, dtype):
    level, twin = problem(shape, dtype, alpha, loaded)
    level.restrict(level.coarser)
    assert_allclose(level.coarser.load, twins.restrict(*twin, level.radius), atol=ATOL[dtype])


@both_types
@both_kinds
@pytest.mark.parametrize("shape", SHAPES)
def test_prolong(shape, alpha, loaded, dtype):
    level, (*_, p) = problem(shape, dtype, alpha, loaded)
    delta = random_field(level.coarser.shape, 4).astype(dtype)
    level.prolong(delta)
    assert_allclose(level.p, twins.correct(p, delta, level.radius), atol=ATOL[dtype])


def test_prolongation_keeps_the_divergence():
    level, delta = DualLevel(np.zeros((6, 10)), UNBOUNDED, Team()), random_field((3, 5), 0)
    level.prolong(delta)
    assert_allclose(divergence(level.p), np.kron(divergence(delta), np.ones((2, 2))), atol=1e-14)


@both_types
def test_extrapolate(dtype):
    level, (*_, p) = problem((7, 19), dtype, 0.3, loaded=False)
    old = random_field((7, 19), 4).astype(dtype)
    expected = twins.project(p + 0.4 * (p - old), level.radius)
    former = level.extrapolate(old, 0.4)
    assert_allclose(level.p, expected, atol=ATOL[dtype])
    assert np.array_equal(former, p)


@pytest.mark.parametrize("types", [("f4", "f4"), ("f4", "f8"), ("f8", "f8")], ids=str)
@pytest.mark.parametrize("shape", SHAPES)
def test_diffuse(shape, types):
    level, (z, *_, p) = problem(shape, np.dtype(types[0]).type, 0.3, loaded=False)
    u, out = z.astype(types[1]), np.empty(shape, types[1])
    for band in (len(u) // 2, len(u)), (0, len(u) // 2):
        _picture.diffuse(u, level.p, 0.3, 0.5, 0.2, out, grids.scratch(3, level.p), *band)
    expected = z + 0.4 * divergence(twins.project(p + 0.5 * gradient(z), 0.3) - p)
    assert_allclose(out, expected, atol=ATOL[level.p.dtype.type])


@both_types
def test_a_level_without_data_has_zeros_for_it(dtype):
    zeros, _ = problem((70, 131), dtype, UNBOUNDED, loaded=True)
    none, _ = problem((70, 131), dtype, UNBOUNDED, loaded=True)
    zeros.z[...], none.z = 0, None
    for level in zeros, none:
        level.smooth(0), level.smooth(1), level.restrict(level.coarser)
    assert np.array_equal(zeros.p, none.p)
    assert np.array_equal(zeros.coarser.load, none.coarser.load)


@pytest.mark.parametrize("terms", [(0.2, 0, 50, 0.3), (0, 0.2, 50, 0.3), (1e-3, 0, 1e6, 0.3)])
@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (6, 1), (5, 8)])
def test_published_sweeps_solve_the_columns_and_then_rows(shape, terms):
    p, r = random_field(shape, 0), random_field(shape, 1)
    once = twins.published_sweep(p, r, *terms)
    twice = twins.turn(twins.published_sweep(twins.turn(once), twins.turn(r), *terms))
    for sweeps, expected in enumerate([p, once, twice]):
        assert_allclose(
            published.PenalisedOperator(*terms).smooth(p, r, sweeps, Team()), expected, atol=1e-8
        )


@pytest.mark.parametrize("shape", [(7, 7), (8, 11)])
def test_published_transfers_are_bilinear_and_adjoint(shape):
    fine, coarse = random_field(shape, 0), random_field((shape[0] // 2, shape[1] // 2), 1)
    spread = published.prolong(coarse, fine)
    assert_allclose(spread[:, 1::2, 1::2], coarse)
    assert_allclose(spread[:, 2, 2], coarse[:, :2, :2].mean(axis=(1, 2)))
    assert np.vdot(spread, fine) == pytest.approx(4 * np.vdot(coarse, published.restrict(fine)))


def test_poisson_start_draws_the_blurred_picture():
    z = np.zeros((15, 12))
    z[7, 5] = 1
    bell = np.exp(-(np.arange(-3, 4) ** 2) / 2)
    expected = np.pad(np.outer(bell, bell) / bell.sum() ** 2, [(4, 4), (2, 3)])
    assert_allclose(z + divergence(fields.poisson_start(z)), expected, atol=1e-12)
