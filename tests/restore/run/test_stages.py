"""The pipeline around the solve: stages, plans, progress, references and mosaics."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import tvcli
from tests.images import colour_scene, noisy, scene
from tests.reference import psnr
from tvcli.io import scratch_array
from tvcli.parallel.team import Team
from tvcli.picture.layout import Layout
from tvcli.restore.api import apply
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.run.pipeline import TaskRunner, restore
from tvcli.restore.run.plan import make_plan
from tvcli.restore.run.stages.base import Stage

CLEAN = scene(64)
IMAGE = noisy(CLEAN, 10)


class Double(Stage):
    name = "double"

    def run(self, planes, context):
        return [replace(plane, estimate=2 * plane.estimate) for plane in planes]

    def bytes_per_pixel(self, dtype, ndim):
        return 2 * dtype.itemsize

    def parameters(self, position):
        return {"factor": 2}


@dataclass(frozen=True, kw_only=True)
class Doubling(Denoise):
    def stages(self, channels):
        return [*super().stages(channels), Double()]


def test_a_stage_after_the_solve_runs_and_is_logged():
    result = apply(Doubling, IMAGE, weight=8)
    np.testing.assert_array_equal(result.image, 2 * tvcli.denoise(IMAGE, weight=8).image)
    (stage,) = result.solves[0].stages
    assert (stage["name"], stage["parameters"]) == ("double", {"factor": 2})


def test_the_tasks_of_a_pickled_plan_run_in_any_order():
    image, layout = noisy(scene(256), 10), Layout("YX")
    plan = make_plan(Denoise(weight=4), image, layout, image.dtype, Team())
    plan = plan.tiled(plan.peak_bytes // 2)
    together, apart = np.empty_like(image), np.empty_like(image)
    TaskRunner(plan, image, together, Team()).run_all(plan.tasks(), plan.peak_bytes)
    assert len(plan.tasks()) > 1
    for task in reversed(plan.tasks()):
        TaskRunner(pickle.loads(pickle.dumps(plan)), image, apart, Team()).run(task)
    np.testing.assert_array_equal(apart, together)


def test_the_callback_sees_the_whole_run():
    seen = []
    result = tvcli.curvature(noisy(colour_scene(48)), channel_axis=-1, callback=seen.append)
    shares = [progress.share for progress in seen]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, pytest.approx(1))
    assert any(progress.stage == "measure" and progress.share for progress in seen)
    solving = [progress for progress in seen if progress.iteration is not None]
    assert len(solving) == sum(len(solve.history) for solve in result.solves)


def test_a_callback_can_end_the_call():
    def stop(progress):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        tvcli.denoise(IMAGE, callback=stop)


@pytest.mark.parametrize("model", ["tv", "tgv", "l1"])
def test_a_reference_adds_the_psnr_and_changes_nothing(model):
    image = IMAGE / 255
    options = {"model": model, "weight": 0.6 if model == "l1" else 0.03}
    scored = tvcli.denoise(image, reference=CLEAN / 255, **options)
    np.testing.assert_array_equal(scored.image, tvcli.denoise(image, **options).image)
    (solve,) = scored.solves
    assert solve.history[0]["psnr"] == pytest.approx(psnr(CLEAN, IMAGE), abs=1e-3)
    final = pytest.approx(psnr(CLEAN, 255 * scored.image), abs=1e-3)
    assert solve.history[-1]["psnr"] == final
    assert solve.psnr == final


def test_a_reference_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="reference has shape"):
        tvcli.denoise(IMAGE, reference=CLEAN[1:])


@pytest.mark.parametrize("strength", [(0.5, 2, 2), "0.5,2,2", [0.5, 2]])
def test_each_channel_takes_its_own_strength(strength):
    image = noisy(colour_scene(64))
    plain, scaled = (
        [s.parameters["weight"] for s in tvcli.denoise(image, channel_axis=-1, strength=x).solves]
        for x in (1, strength)
    )
    assert np.divide(scaled, plain) == pytest.approx([0.5, 2, 2])


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("shape", [(40, 40), (41, 39), (3, 2)])
def test_the_phases_of_a_mosaic_are_solved_apart(shape, on_disk, tmp_path):
    mosaic = np.random.default_rng(0).normal(100, 10, shape)
    result = scratch_array(shape, mosaic.dtype, tmp_path) if on_disk else np.empty(shape)
    method = Denoise(weight=8, tol=1e-8, bayer=True)
    solves = restore(method, mosaic, Layout("YX"), result, Team()).solves
    assert [solve.plane for solve in solves][:2] == ["top left", "top right"]
    half = [(size + 1) // 2 for size in shape]
    for row, column in np.ndindex(2, 2):
        phase = mosaic[row::2, column::2]
        padded = np.pad(phase, [(0, extra) for extra in np.subtract(half, phase.shape)], "edge")
        alone = tvcli.denoise(padded, weight=8, tol=1e-8, bayer=False).image
        expected = alone[: len(phase), : phase.shape[1]]
        np.testing.assert_allclose(result[:, :][row::2, column::2], expected, atol=1e-9)


def test_a_colour_image_is_no_mosaic():
    with pytest.raises(ValueError, match="grey"):
        tvcli.denoise(colour_scene(8), channel_axis=-1, bayer=True)
