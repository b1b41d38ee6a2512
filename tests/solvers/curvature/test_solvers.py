import tracemalloc
from functools import cache

import numpy as np
import pytest

from benchmarks.surfaces import dome, triangle
from tests.images import noisy, scene
from tests.solvers.curvature import reference
from tvcli.errors import DivergedError
from tvcli.parallel.team import Team
from tvcli.solvers.curvature import CurvatureSolver, PublishedCurvatureSolver
from tvcli.solvers.curvature.accelerated import MomentumCycles
from tvcli.solvers.driver import drive
from tvcli.solvers.scaling import Scale

PHOTO = {"lambda_": 0.012, "gamma": 6.0, "beta": 5e-4, "full_scale": 255}
MILD = {"lambda_": 0.01, "gamma": 2.0, "beta": 0.01}


def solve(data, scheme=CurvatureSolver, threads=1, **settings):
    with Team(threads) as team:
        return drive(scheme(**{**PHOTO, **settings}), np.ascontiguousarray(data), team)


def rms(difference):
    return np.sqrt(np.mean(np.square(difference)))


@cache
def small_problem(shape):
    f = noisy(dome(16)[: shape[0], : shape[1]], 10) / 255
    return f, *reference.solution(f, *MILD.values())


@pytest.mark.parametrize("scheme", [CurvatureSolver, PublishedCurvatureSolver])
@pytest.mark.parametrize("smoother", ["ggs", "lgs"])
@pytest.mark.parametrize("levels", [1, 3])
@pytest.mark.parametrize("shape", [(9, 8), (1, 16), (16, 1)])
def test_every_scheme_reaches_the_independent_solution(scheme, smoother, levels, shape):
    f, u, w = small_problem(shape)
    run = solve(f, scheme, smoother=smoother, levels=levels, tol=1e-9, full_scale=1, **MILD)
    assert run.stop == "tolerance"
    assert run.image == pytest.approx(u, abs=1e-8)
    assert run.history[-1]["energy"] == pytest.approx(reference.energy(f, u, w, *MILD.values()))


@pytest.mark.parametrize("options", [{"zeta": 2}, {"smoother": "lgs", "eta": 2}])
def test_the_printed_scheme_reaches_its_own_independent_solution(options):
    f, without, _ = small_problem((9, 8))
    u, _ = reference.solution(f, *MILD.values(), True)
    settings = {**MILD, **options, "full_scale": 1, "levels": 2, "tol": 1e-9}
    run = solve(f, PublishedCurvatureSolver, averages=True, **settings)
    assert run.image == pytest.approx(u, abs=1e-8)
    assert rms(u - without) > 1e-4


def test_the_default_solver_can_stop_by_the_papers_test():
    f = noisy(scene(20, 24), 10)
    model = {**MILD, "stop_test": "paper", "tol": 1e-3}
    run = solve(f, **model)
    residuals = [row["relative_residual"] for row in run.history]
    assert residuals[-1] <= 1e-3 < residuals[-2]

    def size(u, w):
        cells, omegas = reference.residuals(f / 255, u, w, *MILD.values())
        return np.hypot(np.linalg.norm(cells), np.linalg.norm(omegas))

    solver = CurvatureSolver(**MILD)
    level = MomentumCycles(solver, solver.model(Scale(0, 1, f.dtype)), f / 255, Team()).finest
    first = size(f / 255, np.divide(*reference.faces(f / 255, MILD["beta"])))
    assert residuals[0] == pytest.approx(size(level.u, level.w) / first, rel=1e-4)


@pytest.mark.parametrize(("smoother", "levels"), [("ggs", 4), ("lgs", 1), ("lgs", 4)])
def test_smoothers_and_levels_agree_on_a_picture_with_edges(smoother, levels):
    f = noisy(scene(47, 53))
    run = solve(f, smoother=smoother, levels=levels, tol=1e-4)
    assert run.stop == "tolerance"
    assert rms(run.image - solve(f, tol=1e-4).image) < 0.02


def test_the_default_tolerance_is_close_to_the_solution():
    f = noisy(scene(96))
    assert rms(solve(f).image - solve(f, tol=1e-6).image) < 0.25


@pytest.mark.parametrize("scheme", [CurvatureSolver, PublishedCurvatureSolver])
def test_a_plane_is_preserved_away_from_the_border(scheme):
    y, x = np.indices((64, 70))
    plane = 20 + 1.5 * x - 0.7 * y
    image = solve(plane, scheme, levels=1, tol=1e-6).image
    assert image[26:-26, 26:-26] == pytest.approx(plane[26:-26, 26:-26], abs=2e-3)


@pytest.mark.parametrize(("factor", "offset"), [(257, 0), (1e-20, 0), (1e15, 0), (1, 1e6), (-1, 0)])
def test_scale_and_offset_carry_through(factor, offset):
    f = noisy(scene(40))
    image = solve(factor * f + offset, full_scale=255 * abs(factor)).image
    assert (image - offset) / factor == pytest.approx(solve(f).image, abs=1e-3)


def test_coarse_levels_save_cycles_where_gamma_is_large():
    f, wide = noisy(dome(97), 5), {"lambda_": 0.1, "gamma": 1000, "beta": 1e-4}
    chosen, single = solve(f, **wide), solve(f, levels=1, **wide)
    assert chosen.stop == single.stop == "tolerance"
    assert 2 * chosen.iterations <= single.iterations


def test_the_published_coarse_levels_help_where_the_problem_is_nearly_linear():
    f, linear = noisy(dome(48), 5), {"lambda_": 1000, "gamma": 100, "beta": 1, "tol": 1e-7}
    cycles = [
        solve(f, PublishedCurvatureSolver, levels=levels, **linear).iterations for levels in (4, 1)
    ]
    assert 4 * cycles[0] <= cycles[1]


@pytest.mark.parametrize("levels", [1, 10])
@pytest.mark.parametrize(("lambda_", "gamma"), [(0.001, 0.1), (0.5, 0.2), (0.008, 19), (1, 100)])
def test_small_beta_converges_on_odd_sizes(lambda_, gamma, levels):
    f = noisy(scene(97, 65), 10)
    run = solve(f, lambda_=lambda_, gamma=gamma, beta=1e-5, levels=levels)
    assert run.stop == "tolerance"
    assert run.iterations <= 60


def test_cycles_do_not_grow_with_size():
    small, large = (solve(noisy(scene(size))).iterations for size in (64, 384))
    assert large <= 1.5 * small


@pytest.mark.parametrize("scheme", [CurvatureSolver, PublishedCurvatureSolver])
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (8, 8)])
def test_a_constant_is_its_own_solution(scheme, shape):
    run = solve(np.full(shape, 7.5), scheme)
    assert (run.stop, run.iterations) == ("tolerance", 0)
    assert (run.image == 7.5).all()


def test_faint_noise_under_a_huge_step_is_smoothed_as_if_alone():
    f = noisy(np.zeros((24, 48)))
    stepped = f + 1e9 * (np.arange(48) >= 40)
    run = solve(stepped)
    assert run.stop == "tolerance"
    assert rms(run.image[:, :24] - solve(f).image[:, :24]) < 0.3


def test_pixels_do_not_depend_on_threads(monkeypatch):
    monkeypatch.setattr("tvcli.parallel.team.BAND_PIXELS", 64)
    f = noisy(scene(45, 50))
    alone, shared = (solve(f, threads=threads, levels=3) for threads in (1, 3))
    assert np.array_equal(alone.image, shared.image)


def test_a_tolerance_out_of_reach_is_reported_as_a_stall():
    assert solve(noisy(scene(12)), tol=0).stop == "stalled"


def test_the_published_cycle_reports_its_stall_at_edges():
    run = solve(
        noisy(triangle(32), 10),
        PublishedCurvatureSolver,
        lambda_=0.01,
        gamma=10,
        beta=0.01,
        levels=2,
    )
    assert run.stop == "stalled"
    assert run.history[-1]["residual"] > 0.1


def test_a_blow_up_gives_no_picture(monkeypatch):
    monkeypatch.setattr("tvcli.solvers.curvature.accelerated.STEP_SIZES", [(50, 0.9)])
    with pytest.raises(DivergedError, match="diverged in cycle"):
        solve(noisy(scene(32)))


def test_a_published_blow_up_names_remedies_that_avoid_it():
    f, sharp = noisy(scene(64)), {"lambda_": 0.007, "gamma": 19, "beta": 1e-5}
    with pytest.raises(DivergedError, match=r"known limit.*leave out `published`.*levels=1"):
        solve(f, PublishedCurvatureSolver, **sharp)
    assert solve(f, **sharp).stop == "tolerance"
    assert (
        rms(solve(f, PublishedCurvatureSolver, levels=1, **sharp).image - scene(64))
        < rms(f - scene(64)) / 2
    )


def test_the_published_residual_is_the_papers():
    f = noisy(scene(20, 24))
    run = solve(f, PublishedCurvatureSolver, tol=1e-9, max_iter=1, levels=1, pre=1, post=0)
    model = PHOTO["lambda_"], PHOTO["gamma"], PHOTO["beta"]
    f = f / 255
    u, w = f.copy(), np.divide(*reference.faces(f, PHOTO["beta"]))

    def size():
        return np.linalg.norm(np.vstack([*map(np.vstack, reference.residuals(f, u, w, *model))]))

    first = size()
    reference.sweep_boxes(f, u, w, *model, local=False)
    assert run.history[1]["residual"] == pytest.approx(size() / first)


@pytest.mark.parametrize(
    ("scheme", "levels", "tol"),
    [(CurvatureSolver, 1, 1e-7), (CurvatureSolver, 7, 1e-7), (PublishedCurvatureSolver, 7, 0)],
)
@pytest.mark.parametrize("shape", [(160, 160), (1, 25_000)])
def test_memory_is_as_declared(scheme, levels, tol, shape):
    f = noisy(scene(*shape))
    solver = scheme(**MILD, full_scale=255, levels=levels, tol=tol, max_iter=20 if tol else 1)
    tracemalloc.start()
    drive(solver, f, Team())
    peak = tracemalloc.get_traced_memory()[1] / f.size
    tracemalloc.stop()
    assert 0.8 <= peak / solver.bytes_per_pixel(f.dtype, 2 - (1 in shape)) <= 1


@pytest.mark.parametrize(
    "settings", [{}, {"lambda_": 0.3, "gamma": 300, "beta": 3e-5}, {"gamma": 1, "beta": 0.01}]
)
def test_a_cut_is_not_felt_beyond_the_overlap(settings):
    f = noisy(triangle(192)[100:132], 20)
    overlap = CurvatureSolver(**{**PHOTO, **settings}).overlap(1.0)
    whole, part = (solve(data, tol=1e-3, **settings).image for data in (f, f[:, 50:]))
    assert np.abs(whole[:, 50 + overlap :] - part[:, overlap:]).max() < 0.5
