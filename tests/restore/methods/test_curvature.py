import json

import imageio.v3 as iio
import numpy as np
import pytest
from skimage import data

import tvcli
from benchmarks.surfaces import dome, triangle
from tests.images import as_uint8, noisy, scene
from tests.reference import gradient, minimiser, norm, psnr
from tests.solvers.curvature import reference
from tvcli.errors import TvcliWarning

GIVEN = {"lambda_": 0.01, "gamma": 2.0, "beta": 0.01}


def parameters(image, **options):
    return tvcli.curvature(image, **options).solves[0].parameters


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_parameters_are_for_a_full_scale_of_one(dtype):
    f = as_uint8(noisy(dome(16)[:7, :8], 10)) / 255
    full = 1 if dtype is np.float64 else np.iinfo(dtype).max
    image = (f if full == 1 else np.rint(f * full)).astype(dtype)
    result = tvcli.curvature(image, tol=1e-8, **GIVEN)
    expected = reference.solution(f, *GIVEN.values())[0] * full
    assert result.image == pytest.approx(expected, abs=1e-7 if full == 1 else 0.501)


@pytest.mark.parametrize(("surface", "sigma", "gain"), [(dome, 5, 3.5), (triangle, 10, 1.0)])
def test_with_no_parameters_it_beats_the_best_tv_on_smooth_shading(surface, sigma, gain):
    clean = surface(96)
    f = noisy(clean, sigma)
    best = max(psnr(clean, minimiser(f, sigma * x, gap=1e-4)) for x in (0.7, 0.9, 1.1, 1.4, 1.8))
    assert psnr(clean, tvcli.curvature(f).image) > best + gain


def test_texture_gets_a_smaller_gamma_than_shading():
    texture = np.random.default_rng(1).normal(0, 30, (32, 32)).repeat(2, 0).repeat(2, 1)
    rough, smooth = (parameters(noisy(clean, 10), sigma=10) for clean in (texture, dome(64)))
    assert 10 * rough["gamma"] < smooth["gamma"]


@pytest.mark.parametrize("options", [{}, {"weight": 15}])
def test_the_automatic_choice_follows_scale_and_offset(options):
    f = noisy(scene(48))
    scaled = {name: 16 * value for name, value in options.items()}
    image = tvcli.curvature(16 * f - 1000, **scaled).image
    assert (image + 1000) / 16 == pytest.approx(tvcli.curvature(f, **options).image, abs=0.05)


def test_the_logged_parameters_give_the_same_picture_again():
    f = as_uint8(noisy(scene(48)))
    first = tvcli.curvature(f)
    logged = first.solves[0].parameters
    again = tvcli.curvature(f, lambda_=logged["lambda"], gamma=logged["gamma"], beta=logged["beta"])
    assert np.array_equal(again.image, first.image)


@pytest.mark.parametrize(("name", "value"), GIVEN.items())
def test_one_given_parameter_is_kept(name, value):
    assert parameters(as_uint8(noisy(scene(32))), **{name: value})[name.rstrip("_")] == value


def test_a_given_lambda_smooths_a_picture_without_noise():
    clean = np.zeros((24, 24))
    clean[10:12, 10:12] = 0.1
    assert tvcli.curvature(clean, lambda_=0.1, sigma=0).image.max() < 0.03


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("weight", [1e-9, 2, 10, 20, 40, 80, 300, 3000, 1e9]),
        ("strength", [1e-9, 0.5, 1, 2, 1e9]),
        ("lambda_", [1, 30, 300, 3000, 1e12]),
    ],
)
def test_more_is_smoother(name, values):
    f = noisy(scene(40))
    results = [tvcli.curvature(f, **{name: value}) for value in values]
    assert all(result.converged for result in results)
    variation = [norm(gradient(result.image)).sum() for result in results]
    assert (np.diff(variation) < 0).all()
    if name != "lambda_":
        assert results[0].image == pytest.approx(f, abs=1e-4)
        assert results[-1].image == pytest.approx(f.mean(), abs=0.5)


@pytest.mark.parametrize("weight", [1e-9, 1e-200])
def test_a_vanishing_weight_is_not_taken_for_a_blow_up(weight):
    f = as_uint8(noisy(scene(24)))
    with pytest.warns(TvcliWarning, match="too small"):
        result = tvcli.curvature(f, weight=weight)
    assert result.converged
    assert np.array_equal(result.image, f)


def test_a_huge_weight_flattens_a_signal():
    f = noisy(scene(40)[16])
    result = tvcli.curvature(f, weight=1e9)
    assert result.converged
    assert result.image == pytest.approx(f.mean(), abs=0.5)


@pytest.mark.parametrize("name", ["weight", "strength", "lambda_", "sigma"])
def test_zero_leaves_the_pixels_alone(name):
    f = noisy(scene(16))
    assert np.array_equal(tvcli.curvature(f, **{name: 0}).image, f)


def test_the_command_passes_its_options_on(cli, tmp_path):
    f = as_uint8(noisy(scene(32)))
    iio.imwrite(tmp_path / "a.png", f)
    flags = "--lambda 0.01 --gamma 2 --beta 0.01 --smoother lgs --levels 2 --pre 3 --post 0"
    assert cli("curvature", "a.png", "-o", "b.png", *flags.split()).status == 0
    expected = tvcli.curvature(f, **GIVEN, smoother="lgs", levels=2, pre=3, post=0)
    assert np.array_equal(iio.imread(tmp_path / "b.png"), expected.image)
    (solve,) = json.loads((tmp_path / "b.png.json").read_text())["solves"]
    assert solve["parameters"] == expected.solves[0].parameters
    assert {"energy", "residual"} <= solve["history"][-1].keys()


@pytest.mark.parametrize(
    ("flags", "measure"),
    [
        ("", "relative_residual"),
        ("--published", "residual"),
        ("--published --averages --smoother lgs --zeta 2 --eta 1", "residual"),
    ],
)
def test_the_papers_stopping_test_needs_no_parameters(cli, tmp_path, flags, measure):
    clean = data.camera()[100:164, 200:264]
    f = as_uint8(noisy(clean, 10))
    iio.imwrite(tmp_path / "a.png", f)
    ran = cli("curvature", "a.png", "-o", "b.png", "--stop", "paper", "--strict", *flags.split())
    assert ran.status == 0
    assert psnr(clean, iio.imread(tmp_path / "b.png")) > psnr(clean, f) + 2
    (solve,) = json.loads((tmp_path / "b.png.json").read_text())["solves"]
    logged = solve["parameters"]
    assert (logged["stop_test"], logged["stop_measure"]) == ("paper", measure)
    assert logged.get("averages", False) == ("--averages" in flags)
    assert solve["history"][-1][measure] <= 1e-3


@pytest.mark.parametrize("published", [False, True])
def test_a_reference_is_scored_at_each_cycle_without_changing_the_result(published):
    clean = scene(32)
    f = noisy(clean)
    result = tvcli.curvature(f, reference=clean, published=published)
    first, *_, last = (row["psnr"] for row in result.solves[0].history)
    assert first < last == pytest.approx(psnr(clean, result.image, peak=1), abs=0.01)
    assert np.array_equal(result.image, tvcli.curvature(f, published=published).image)


def test_a_stall_is_a_warning_and_under_strict_an_error(cli, tmp_path):
    iio.imwrite(tmp_path / "a.png", as_uint8(noisy(triangle(32), 10)))
    flags = "a.png --published --levels 2 --lambda 0.01 --gamma 10 --beta 0.01"
    ran = cli("curvature", *flags.split(), "-o", "b.png")
    assert ran.status == 0
    assert "stalled" in ran.err
    assert "known limit" in ran.err
    assert not json.loads((tmp_path / "b.png.json").read_text())["converged"]
    assert cli("curvature", *flags.split(), "-o", "c.png", "--strict").status == 3
