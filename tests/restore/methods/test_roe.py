import re
from itertools import product

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, restoration

import tvcli
from benchmarks.measure import peak_bytes
from tests import reference
from tests.images import as_uint8, noisy, scene
from tests.solvers.roe import twin
from tvcli.errors import DivergedError, OptionError
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.blur.heat_steps import HeatSteps
from tvcli.restore.blur.psf import Gaussian
from tvcli.restore.methods.roe import Roe
from tvcli.restore.planes.split import OPPONENT
from tvcli.restore.run.pipeline import restore
from tvcli.solvers.driver import drive
from tvcli.solvers.roe import RoeSolver

SHAKE = np.zeros((7, 7))
SHAKE[[0, 1, 2, 3, 3, 4, 5], [1, 2, 2, 3, 4, 5, 5]] = [1, 2, 2, 4, 3, 1, 1]
SHAKE /= SHAKE.sum()
BOX = np.ones((9, 9)) / 81
each_order = pytest.mark.parametrize("order", [1, 2, 3])


def photograph(size=96):
    return data.camera()[100 : 100 + size, 200 : 200 + size].astype(float)


def degraded(clean, psf=SHAKE, sigma=2):
    return noisy(ndimage.convolve(clean, psf, mode="reflect"), sigma)


def rms(a):
    return np.sqrt(np.mean(a * a))


@each_order
@pytest.mark.parametrize("shape", [(32, 32), (1, 200)])
def test_it_ends_where_the_equation_is_steady(order, shape):
    f = noisy(scene(*shape))
    result = tvcli.roe(f, lambda_=0.05, beta=25, order=order, tol=1e-6, max_iter=5000)
    assert result.converged
    u = result.image
    assert np.abs(twin.rate(u, u - f, 0.05, 25, order, published=False)).max() < 0.02


@each_order
@pytest.mark.parametrize("shape", [(32, 32), (1, 200)])
def test_published_is_the_papers_scheme(order, shape):
    u = f = noisy(scene(*shape))
    for _ in range(3):
        u = twin.step(u, f, lambda_=0.05, beta=15, order=order, dt=0.1, published=True)
    result = tvcli.roe(f, lambda_=0.05, beta=15, order=order, cfl=0.1, steps=3, published=True)
    np.testing.assert_allclose(result.image, u, atol=5e-3, rtol=0)
    assert (result.solves[0].stop, result.solves[0].iterations) == ("steps", 3)


@pytest.mark.parametrize("published", [False, True])
def test_a_disc_loses_area_at_the_rate_of_mean_curvature_motion(published):
    disc = 100 * (1 - np.tanh((np.hypot(*np.mgrid[-32:33, -32:33]) - 20) / 2))

    def area(time):
        options = {"lambda_": 1e-9, "beta": 1e-3, "cfl": 0.1, "published": published}
        u = tvcli.roe(disc, steps=10 * time, **options).image
        return np.mean(ndimage.zoom(u, 8, grid_mode=True, mode="reflect") > 100) * u.size

    assert (area(0) - area(80)) / 80 == pytest.approx(2 * np.pi, rel=0.03)


def test_a_lone_spike_is_removed_though_the_papers_cut_off_keeps_it():
    f = np.full((15, 15), 50.0)
    f[7, 7] = 100
    assert np.ptp(tvcli.roe(f, weight=25).image) < 2
    assert np.ptp(tvcli.roe(f, weight=25, published=True, steps=50).image) > 45


def test_a_ramp_has_under_a_fifth_of_tvs_stairs():
    slope = 2
    f = noisy(np.tile(slope * np.arange(96.0), (96, 1)))

    def stairs(u):
        return np.mean(np.abs(np.diff(u)) < slope / 10)

    tv = restoration.denoise_tv_chambolle(f, weight=30, eps=0, max_num_iter=600)
    assert stairs(tvcli.roe(f).image) < stairs(tv) / 5


@pytest.mark.parametrize("psf", [SHAKE, BOX, np.roll(np.pad(SHAKE, 3), (3, 3), (0, 1))])
def test_deblurring_beats_the_best_wiener_filter(psf):
    clean = photograph()
    f = degraded(clean, psf)
    padded = np.pad(f, 32, mode="symmetric")
    wiener = max(
        reference.psnr(clean, restoration.wiener(padded, psf, balance, clip=False)[32:-32, 32:-32])
        for balance in np.geomspace(1e-4, 1, 17)
    )
    result = tvcli.roe(f, psf=psf)
    assert result.converged
    assert reference.psnr(clean, result.image) > wiener + 0.7


@pytest.mark.parametrize("kind", ["correlated", "shot"])
def test_deblurring_allows_for_noise_that_is_not_white(kind):
    clean = 1 + ndimage.gaussian_filter(np.maximum(scene(128) - 108, 0), 2)  # cells in the dark
    blurred = ndimage.gaussian_filter(clean, 1.5)
    if kind == "shot":
        noise = 3 * np.random.default_rng(0).poisson(blurred / 3) - blurred
    else:
        noise = ndimage.gaussian_filter(noisy(0 * clean, 12), 0.7)
    as_if_white = tvcli.roe(noisy(blurred, noise.std()), blur=1.5).solves[0].parameters["lambda"]
    naive, wary = (
        reference.psnr(clean, tvcli.roe(blurred + noise, blur=1.5, lambda_=lambda_).image)
        for lambda_ in (as_if_white, None)
    )
    assert wary > naive + 1


@pytest.mark.parametrize("psf", [SHAKE, Gaussian(0.8).kernel((9, 9))])
@pytest.mark.parametrize("clean", [data.grass()[200:328, 200:328], data.chelsea()[90:218, 160:288]])
def test_blurred_texture_is_not_taken_for_noise(clean, psf):
    f = as_uint8(ndimage.convolve(clean.astype(float), psf, mode="reflect", axes=(0, 1)))
    result = tvcli.roe(f, psf=psf, channel_axis=-1 if f.ndim == 3 else None)
    assert result.solves[0].sigma < 0.6  # rounding alone is 0.29
    assert reference.psnr(clean, result.image) > reference.psnr(clean, f) + 6


def test_a_cameras_coarse_colour_noise_is_not_taken_for_blurred_texture():
    white = np.random.default_rng(0).normal(size=(3, 128, 128))
    noise = [ndimage.gaussian_filter(*pair) for pair in zip(white, (0.5, 1.2, 1.2), strict=True)]
    noise = np.stack([5 * plane / plane.std() for plane in noise], -1) @ OPPONENT
    f = ndimage.convolve(scene(128), SHAKE)[..., None] + noise
    solves = tvcli.roe(f, psf=SHAKE, channel_axis=-1, steps=0).solves
    assert min(solve.sigma for solve in solves) > 2


def test_a_few_oscillating_pixels_do_not_hold_up_a_deblurring(monkeypatch):
    clean = 255 * data.shepp_logan_phantom()[::4, ::4]
    f = degraded(clean, sigma=20)
    options = {"psf": SHAKE, "weight": 3, "beta": 5}
    result = tvcli.roe(f, **options)
    assert result.converged
    monkeypatch.setattr("tvcli.solvers.roe.solver.AVERAGED_STEPS", 10**9)
    with pytest.warns(tvcli.TvcliWarning, match="not converged"):
        longer = tvcli.roe(f, **options).image
    assert reference.psnr(clean, result.image) > reference.psnr(clean, longer) - 0.05


@pytest.mark.parametrize("shape", [(1, 2000), (128, 128)])
def test_gentle_shading_is_denoised_as_well_as_by_tv(shape):
    y, x = np.indices(shape) / shape[1]
    clean = 100 * np.sin(12 * x) if 1 in shape else 30 * np.sin(6 * x) * np.cos(5 * y)
    f = noisy(clean, 15)
    ours, tv = (reference.psnr(clean, method(f).image) for method in (tvcli.roe, tvcli.denoise))
    assert ours > tv


def test_a_blur_is_removed_though_there_is_no_noise():
    clean = scene()
    f = ndimage.gaussian_filter(clean, 1.5)
    result = tvcli.roe(f, blur=1.5, sigma=0)
    assert result.converged
    assert rms(result.image - clean) < 0.6 * rms(f - clean)


def test_a_star_rises_far_above_the_blurred_images_range():
    star = np.zeros((31, 31))
    star[15, 15] = 1000
    f = degraded(star, sigma=0.5)
    assert tvcli.roe(f, psf=SHAKE).image.max() > 900 > 3 * f.max()


@pytest.mark.parametrize("options", [{"weight": 0}, {"strength": 0}])
def test_no_weight_changes_nothing_even_with_a_blur(options):
    f = degraded(scene())
    np.testing.assert_array_equal(tvcli.roe(f, blur=2, **options).image, f)


@pytest.mark.parametrize(
    "options", [{}, {"psf": SHAKE}, {"match_noise": True}, {"published": True, "steps": 5}]
)
@pytest.mark.parametrize(("factor", "offset"), [(1e-12, 0), (257, -3e4), (1e12, 1e15)])
def test_the_result_follows_scale_and_offset(options, factor, offset):
    f = degraded(scene(48), sigma=8)
    moved = tvcli.roe(factor * f + offset, **options).image
    np.testing.assert_allclose((moved - offset) / factor, tvcli.roe(f, **options).image, atol=0.02)


@each_order
@pytest.mark.parametrize("options", [{}, {"cfl": 1e6}, {"blur": 1}, {"psf": [-1, 4, -1]}])
def test_it_never_blows_up(order, options):
    board = np.indices((16, 16)).sum(axis=0) % 2 * 255.0
    for f in (board, np.kron(board, np.ones((2, 2))), noisy(scene(16))):
        for lambda_ in (1e-30, *np.logspace(-4, 3, 8), 1e30):
            result = tvcli.roe(f, lambda_=lambda_, sigma=10, order=order, steps=25, **options)
            first, *_, last = result.solves[0].history
            assert np.isfinite(result.image).all()
            assert last["energy"] < first["energy"] + f.var() * f.size / 2  # a flat image's
            if not options.keys() & {"blur", "psf"}:
                assert f.min() - 1e-4 <= result.image.min() <= result.image.max() <= f.max() + 1e-4


@each_order
@pytest.mark.parametrize("options", [{}, {"blur": 1}, {"psf": SHAKE}])
def test_published_chooses_a_step_that_is_stable(order, options):
    board = np.indices((16, 16)).sum(axis=0) % 2 * 255.0
    for f, lambda_ in product((board, noisy(scene(16))), (1e-4, 0.1, 1e3)):
        result = tvcli.roe(f, lambda_=lambda_, order=order, published=True, steps=60, **options)
        first, *_, last = result.solves[0].history
        assert last["energy"] < 1.05 * first["energy"]


@each_order
@pytest.mark.parametrize("options", [{"lambda_": 0.07}, {"lambda_": 1.5, "heat": 2}])
def test_divergence_names_a_step_that_is_stable(order, options):
    f = degraded(scene(32), sigma=15)
    options = options | {"order": order, "published": True, "steps": 60}
    with pytest.raises(DivergedError, match="with a cfl of 2; this is a known limit") as failure:
        tvcli.roe(f, cfl=2, **options)
    stable = float(re.search(r"a cfl of (\S+) is stable", str(failure.value))[1])
    first, *_, last = tvcli.roe(f, cfl=stable, **options).solves[0].history
    assert last["energy"] < first["energy"]


@pytest.mark.parametrize(
    "clean", [photograph(), np.stack([photograph(64), scene()]), data.camera()[300]]
)
@pytest.mark.parametrize("sigma", [5, 25])
def test_match_noise_leaves_a_residual_of_sigma(clean, sigma):
    f = noisy(clean, sigma)
    result = tvcli.roe(f, sigma=sigma, match_noise=True)
    assert rms(result.image - f) == pytest.approx(sigma, rel=0.02 if f.ndim == 3 else 0.003)


@pytest.mark.parametrize(("shape", "steps"), [((30, 40), 40), ((30, 40), 20), ((1, 60), 20)])
def test_the_heat_kernel_is_the_papers_explicit_steps(shape, steps):
    u = f = noisy(scene(*shape))
    for _ in range(steps):
        u = u + 5 / steps * ndimage.laplace(u, mode="reflect")
    kernel = HeatSteps(5, steps).kernel(shape)
    assert ndimage.convolve(f, kernel, mode="reflect") == pytest.approx(u, abs=1e-4)
    history = tvcli.roe(f, heat=5, heat_steps=steps, weight=1, steps=0).solves[0].history
    assert history[0]["residual"] == pytest.approx(rms(u - f), rel=1e-5)


def test_too_few_heat_steps_are_refused():
    with pytest.raises(OptionError, match="give 20 or more"):
        tvcli.roe(noisy(scene(32)), heat=5, heat_steps=19)


def test_a_psfs_background_is_removed_with_a_warning():
    psf = np.pad(Gaussian(1).kernel((32, 32)), 3) + 0.02
    with pytest.warns(tvcli.TvcliWarning, match="flat background"):
        tvcli.roe(degraded(scene(32)), psf=psf, steps=1)


def test_a_reference_is_scored_at_each_step_without_changing_the_result():
    clean = scene(32)
    f = noisy(clean)
    result = tvcli.roe(f, reference=clean)
    first, *_, last = (row["psnr"] for row in result.solves[0].history)
    assert first < last == pytest.approx(reference.psnr(clean, result.image, peak=1), abs=0.01)
    assert np.array_equal(result.image, tvcli.roe(f).image)


def test_a_step_too_short_to_move_a_pixel_is_not_convergence():
    with pytest.warns(tvcli.TvcliWarning, match="stalled"):
        assert not tvcli.roe(noisy(scene(16)), cfl=1e-20).converged


def test_the_log_has_what_the_paper_plots():
    f = degraded(scene(40, 70))
    before, after = (tvcli.roe(f, psf=SHAKE, weight=0.5, steps=steps) for steps in (6, 7))
    u, row = after.image, after.solves[0].history[-1]
    tv = np.hypot(np.diff(u, axis=0, append=u[-1:]), np.diff(u, append=u[:, -1:])).sum()
    misfit = ndimage.convolve(u, SHAKE, mode="reflect") - f
    assert row["tv"] == pytest.approx(tv, rel=1e-4)
    assert row["residual"] == pytest.approx(rms(misfit), rel=1e-4)
    assert row["energy"] == pytest.approx(0.5 * tv + np.sum(misfit**2) / 2, rel=1e-4)
    assert row["change"] == pytest.approx(rms(u - before.image), rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"psf": SHAKE}, {"published": True}])
def test_threads_do_not_change_a_pixel(options):
    f = noisy(scene(401, 500))
    one, three = (tvcli.roe(f, weight=9, steps=3, jobs=jobs, **options).image for jobs in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(
    ("options", "sigma", "bytes_per_pixel"),
    [
        ({"tol": 1e-4}, 20, 30),
        ({"published": True, "steps": 50}, 20, 30),
        ({"psf": SHAKE, "tol": 1e-4}, 4, 60),
        ({"psf": np.ones(9), "steps": 400}, 2, 60),
    ],
)
def test_tiles_agree_with_the_whole(options, sigma, bytes_per_pixel):
    psf = np.atleast_2d(options.get("psf", 1))
    f = degraded(data.camera()[130:154].astype(float), psf / psf.sum(), sigma).astype(np.float32)
    method, whole, tiled = Roe(**options), np.empty_like(f), np.empty_like(f)
    restore(method, f, Layout("YX"), whole, Team())
    allowance = f.size * bytes_per_pixel
    assert len(restore(method, f, Layout("YX"), tiled, Team(), allowance).solves) > 1
    assert np.abs(tiled - whole).max() < 0.5


@pytest.mark.parametrize("shape", [(300, 300), (1, 90_000)])
@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("size", [0, 9, 25])
def test_it_holds_no_more_memory_than_it_says(shape, published, size):
    f = noisy(scene(*shape))
    taps = np.random.default_rng(0).random((min(size, shape[0]), size))
    solver = RoeSolver(
        lambda_=0.01,
        beta=9,
        bounds=(f.min(), f.max()),
        psf=taps / taps.sum() if size else None,
        steps=2,
        published=published,
    )
    claimed = solver.bytes_per_pixel(f.dtype, f.squeeze().ndim)
    assert peak_bytes(lambda: drive(solver, f, Team())) <= claimed * f.size
