import json

import imageio.v3 as iio
import numpy as np
import pytest

import tvcli
from tests import reference
from tests.images import as_uint8, noisy, scene
from tvcli.errors import OptionError

CLEAN = scene(48, 61)
NOISY = as_uint8(noisy(CLEAN))


@pytest.fixture
def denoise(cli, tmp_path):
    iio.imwrite(tmp_path / "noisy.png", NOISY)
    return lambda *options: cli("dual-fas", "noisy.png", "-o", "clean.png", *options)


def logged_solve(folder):
    return json.loads((folder / "clean.png.json").read_text())["solves"][0]


def test_command_writes_the_minimiser(denoise, tmp_path):
    assert denoise("--weight", "10%", "--tol", "1e-6").status == 0
    written = iio.imread(tmp_path / "clean.png")
    assert abs(written - reference.minimiser(NOISY, 25.5)).max() < 0.6


def test_options_reach_the_solver(denoise, tmp_path):
    options = {"regularizer": "h1", "mu": 1e-5, "gamma": 1e9, "pre": 2, "post": 3, "levels": 2}
    options |= {"init": "zero", "weight": 12}
    assert denoise(*(f"--{name}={value}" for name, value in options.items())).status == 0
    assert options.items() <= logged_solve(tmp_path)["parameters"].items()
    assert options.items() <= tvcli.dual_fas(NOISY, **options).solves[0].parameters.items()


def test_published_takes_the_papers_settings_and_says_that_it_stalls(denoise, tmp_path):
    ran = denoise("--published", "--weight", "400", "--strict")
    assert (ran.status, "stalled" in ran.err, "known limit" in ran.err) == (3, True, True)
    solve = logged_solve(tmp_path)
    assert (solve["converged"], solve["stop"]) == (False, "stalled")
    paper = {"mu": 1e-3, "gamma": 1e12, "pre": 10, "post": 10, "init": "poisson", "published": True}
    assert paper.items() <= solve["parameters"].items()


@pytest.mark.parametrize(
    "options", ["--mu -1", "--mu nan", "--gamma 0", "--pre -1", "--post 0 --pre 0", "--levels 0"]
)
def test_a_bad_option_is_named_and_nothing_is_written(denoise, tmp_path, options):
    ran = denoise(*options.split())
    assert (ran.status, options.split()[0] in ran.err) == (2, True)
    assert not (tmp_path / "clean.png").exists()


def test_needs_no_option():
    result = tvcli.dual_fas(NOISY)
    assert result.converged
    assert reference.psnr(CLEAN, result.image) > reference.psnr(CLEAN, NOISY) + 8


def test_weight_zero_changes_nothing():
    assert np.array_equal(tvcli.dual_fas(NOISY, weight=0).image, NOISY)


@pytest.mark.parametrize("option", ["regularizer", "init"])
def test_an_unknown_choice_is_refused(option):
    with pytest.raises(OptionError, match=option):
        tvcli.dual_fas(NOISY, **{option: "other"})
