"""Frames whose noise differs get their own parameters, and each frame keeps its mean."""

from functools import partial

import numpy as np
import pytest
import tifffile

import tvcli
from tests.cli.support import log_of
from tests.images import colour_scene, scene
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.run.pipeline import restore

CLEAN = 4 * scene(112)
VOLUME, BEST = {"volume": True}, {"best": True}


def frames(sigmas, clean=CLEAN):
    rng = np.random.default_rng(0)
    return np.array([rng.normal(clean, sigma) for sigma in sigmas], "f4")


def bleaching():
    gains = np.geomspace(1, 0.01, 8) * [1, 1, 1, 1.3, 1, 1, 1, 1]
    return np.random.default_rng(0).poisson(np.multiply.outer(gains, CLEAN)).astype("f4")


@pytest.mark.parametrize("method", [tvcli.denoise, tvcli.dual_fas, partial(tvcli.denoise, **BEST)])
def test_frames_are_denoised_as_if_those_of_other_noise_were_not_there(method):
    stack = frames([5, 5, 60, 60, 60, 5, 5])
    together = method(stack).image
    for alike in [0, 1, 5, 6], [2, 3, 4]:
        np.testing.assert_array_equal(together[alike], method(stack[alike]).image)


@pytest.mark.parametrize("options", [{}, BEST])
def test_each_slice_of_a_volume_is_denoised_as_well_as_alone(options):
    stack = frames([5, 5, 60, 60, 60, 5, 5])
    together = tvcli.denoise(stack, volume=True, **options).image
    for k in 1, 2:
        alone = tvcli.denoise(stack[k], **options).image
        # The network does a little less for a run of two slices than for a plane.
        allowed = 1.06 if options else 1.035
        assert np.std(together[k] - CLEAN) < allowed * np.std(alone - CLEAN)


def test_frames_of_the_same_noise_share_their_parameters():
    weights = [s.parameters["weight"] for s in tvcli.denoise(frames([8, 40, 16] * 20)).solves]
    assert weights == weights[:3] * 20
    assert weights[0] < weights[2] < weights[1]


@pytest.mark.parametrize("side", [20, 40])
def test_chance_does_not_divide_many_small_frames(side):
    result = tvcli.denoise(frames([10] * 300, CLEAN[:side, :side]), tol=0.1)
    assert len({solve.sigma for solve in result.solves}) == 1


def test_a_given_weight_or_sigma_holds_for_all_frames():
    for options in {"weight": 9}, {"sigma": 9}:
        solves = tvcli.denoise(frames([5, 60]), **options).solves
        assert solves[0].parameters == solves[1].parameters


def test_colour_frames_are_divided_with_their_chromas():
    solves = tvcli.denoise(frames([5, 30], colour_scene(64)), axes="TYXS").solves
    assert [solve.sigma for solve in solves] == pytest.approx([5] * 3 + [30] * 3, rel=0.4)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (tvcli.denoise, VOLUME),
        (tvcli.denoise, VOLUME | BEST),
        (tvcli.denoise, BEST),
        (tvcli.denoise, {"photons": True}),
        (tvcli.roe, {}),
    ],
)
def test_each_frame_keeps_its_mean(method, options):
    stack = bleaching()
    result = method(stack, **options).image
    np.testing.assert_allclose(result.mean(axis=(1, 2)), stack.mean(axis=(1, 2)), rtol=1e-3)


def test_tiles_of_a_divided_volume_agree_with_the_whole():
    stack = frames([5, 5, 5, 30, 30, 30], scene(48, 900))
    whole, tiled, method = np.empty_like(stack), np.empty_like(stack), Denoise(volume=True)
    restore(method, stack, Layout("ZYX"), whole, Team())
    assert len(restore(method, stack, Layout("ZYX"), tiled, Team(), 22 * stack.size).solves) > 2
    assert np.std(tiled - whole) < 0.2
    np.testing.assert_allclose(tiled.mean(axis=(1, 2)), stack.mean(axis=(1, 2)), rtol=1e-3)


def test_worker_processes_and_a_file_on_disk_give_the_same_frames(cli):
    stack = frames([5, 60] * 20, CLEAN[:48, :48])
    tifffile.imwrite("in.tif", stack)
    assert cli("denoise", "in.tif", "-o", "out.tif", "--jobs", 2).status == 0
    np.testing.assert_array_equal(tifffile.imread("out.tif"), tvcli.denoise(stack).image)
    assert [solve["index"] for solve in log_of("out.tif")["solves"]] == list(range(40))
