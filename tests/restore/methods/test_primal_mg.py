import json

import numpy as np
import pytest

import tvcli
from tests import reference
from tests.images import colour_scene, noisy, scene
from tests.solvers.primal_mg.solving import solve
from tvcli.errors import OptionError, TvcliWarning

PAPER = {"published": True, "stop_test": "paper", "tol": 1e-4}


def test_a_signal_comes_back_exact():
    result = tvcli.primal_mg([0, 0, 0, 2.0, 0], weight=1)
    assert result.converged
    np.testing.assert_allclose(result.image, [1 / 3] * 3 + [0.5] * 2)


@pytest.mark.parametrize("anisotropic", [False, True])
def test_colour_is_restored_with_no_options(anisotropic):
    clean = colour_scene(64)
    result = tvcli.primal_mg(noisy(clean), channel_axis=-1, anisotropic=anisotropic)
    assert result.converged
    assert reference.psnr(clean, result.image) > reference.psnr(clean, noisy(clean)) + 10


def test_a_stuck_solve_says_so():
    with pytest.warns(TvcliWarning):
        result = tvcli.primal_mg([0, 0, 4, 4.0], weight=1, coarse="none")
    assert not result.converged


@pytest.mark.parametrize(
    "options",
    [
        {"coarse": "blocks"},
        {"cycle": "f"},
        {"local_solver": "bisection"},
        {"patch_tol": 0},
        {"patch_tol": 2},
        {"patch_tol": float("nan")},
        {"patch_tol": 0.01, "coarse": "standard"},
        {"cycle": "w", "coarse": "none"},
        {"gamma": 1e-5},
        {"gamma": 0, "published": True},
    ],
)
def test_a_wrong_or_idle_option_is_named(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        tvcli.primal_mg(scene(8), **options)


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        (["--anisotropic"], {"anisotropic": True}),
        (["--coarse", "standard"], {"coarse": "standard"}),
        (["--cycle", "w"], {"cycle": "w"}),
        (["--local-solver", "newton"], {"local_solver": "newton"}),
        (["--patch-tol", "0.02"], {"patch_tol": 0.02}),
        (["--published"], PAPER),
        (["--published", "--gamma", "0.1"], PAPER | {"gamma": 0.1}),
    ],
)
def test_each_flag_reaches_the_solver_and_the_log(cli, tmp_path, flags, settings):
    z = noisy(scene(24))
    np.save("in.npy", z)
    assert cli("primal-mg", "in.npy", "-o", "out.npy", "--weight", 15, *flags).status == 0
    (logged,) = json.loads((tmp_path / "out.npy.json").read_text())["solves"]
    np.testing.assert_array_equal(np.load("out.npy"), solve(z, 15, **settings).image)
    assert not np.array_equal(np.load("out.npy"), solve(z, 15).image)
    assert logged["parameters"].items() >= settings.items()
    assert logged["history"][-1].keys() >= {"energy", "gap", "patches"}
