"""What `dual-fas` and `primal-mg` promise alike."""

import json

import imageio.v3 as iio
import numpy as np
import pytest
from skimage import data

import tvcli
from tests import reference
from tests.images import as_uint8, noisy, scene
from tvcli.errors import OptionError

both_methods = pytest.mark.parametrize("method", [tvcli.dual_fas, tvcli.primal_mg])
both_algorithms = pytest.mark.parametrize("published", [False, True])
CLEAN = scene(40)
NOISY = noisy(CLEAN, 10).astype(np.float32)


@both_algorithms
@pytest.mark.parametrize(
    ("command", "measure", "tol"),
    [("dual-fas", "relative_residual", 1e-7), ("primal-mg", "change", 1e-4)],
)
def test_the_papers_test_is_met_on_a_photograph(cli, tmp_path, command, measure, tol, published):
    clean = data.camera()[100:164, 180:244]
    photograph = as_uint8(noisy(clean, 10))
    iio.imwrite(tmp_path / "in.png", photograph)
    flags = ["--stop", "paper", "--strict", *["--published"] * published]
    assert cli(command, "in.png", "-o", "out.png", *flags).status == 0
    restored = iio.imread(tmp_path / "out.png")
    assert reference.psnr(clean, restored) > reference.psnr(clean, photograph) + 3

    (solve,) = json.loads((tmp_path / "out.png.json").read_text())["solves"]
    named = {"stop_test": "paper", "stop_measure": measure, "tol": tol, "published": published}
    assert named.items() <= solve["parameters"].items()
    assert solve["stop"] == "tolerance"
    *earlier, last = (row[measure] for row in solve["history"])
    assert last <= tol < min(filter(None, earlier))
    assert solve["history"][-1]["gap"] < 1e-3


@both_methods
def test_the_default_test_is_named_and_tol_applies_to_either(method):
    named = {"stop_test": "default", "stop_measure": "gap", "tol": 1e-3}
    assert named.items() <= method(NOISY, weight=8).solves[0].parameters.items()
    loose, tight = (method(NOISY, weight=8, stop="paper", tol=tol) for tol in (1e-2, 1e-4))
    assert loose.solves[0].iterations < tight.solves[0].iterations
    with pytest.raises(OptionError, match="stop"):
        method(NOISY, stop="never")


@both_methods
@both_algorithms
@pytest.mark.parametrize(
    ("image", "weight"),
    [(np.full((6, 7), 3.0), 5), (NOISY[20], 8), (NOISY[:2, :2], 8), (NOISY[:9, :9], 1e-9)],
    ids=["constant", "signal", "tiny", "light"],
)
@pytest.mark.filterwarnings("ignore:a weight of")
def test_the_papers_test_is_met_in_corner_cases(method, published, image, weight):
    result = method(image, weight=weight, stop="paper", published=published)
    assert result.converged
    assert np.sqrt(np.mean((result.image - reference.minimiser(image, weight)) ** 2)) < 1


@both_methods
@pytest.mark.parametrize("stop", ["default", "paper"])
def test_a_weight_that_flattens_the_picture_gives_its_mean_at_once(method, stop):
    result = method(NOISY, weight=1e6, stop=stop)
    assert (result.converged, result.solves[0].iterations) == (True, 0)
    np.testing.assert_allclose(result.image, NOISY.mean(), rtol=1e-6)


@both_methods
@pytest.mark.parametrize("options", [{}, {"published": True, "stop": "paper"}], ids=str)
@pytest.mark.parametrize("height", [1e3, 1e4, 1e5, 1e6])
def test_pixels_away_from_a_bright_spot_are_right(method, options, height):
    image = NOISY.copy()
    image[2:8, 2:8] += height * np.linspace(0.5, 1, 6)
    result = method(image, weight=8, **options)
    assert result.converged
    error = result.image - tvcli.denoise(NOISY, weight=8, tol=1e-6).image
    assert np.sqrt(np.mean(error[20:, 20:] ** 2)) < 0.25


@both_methods
@both_algorithms
@pytest.mark.parametrize("part", [np.s_[:, :25], np.s_[:25], np.s_[20]], ids=["tall", "wide", "1d"])
def test_a_reference_is_scored_at_each_cycle_and_changes_nothing(method, published, part):
    options = {"weight": 8, "published": published, "stop": "paper", "tol": 1e-3}
    scored = method(NOISY[part], reference=CLEAN[part], **options)
    np.testing.assert_array_equal(scored.image, method(NOISY[part], **options).image)
    scores = [row["psnr"] for row in scored.solves[0].history]
    assert scores[-1] == pytest.approx(scored.solves[0].psnr, abs=0.01)
    assert scores[0] != scores[-1]
