"""What the TV, L1 and TGV solvers of `denoise` all promise."""

import numpy as np
import pytest

from tests.solvers.solving import bytes_per_pixel, solve, speckle
from tvcli.solvers.l1 import TvL1
from tvcli.solvers.pdhg import Pdhg
from tvcli.solvers.tgv import Tgv


def cases(shapes):
    pairs = [(model, shape) for model in (Pdhg, TvL1, Tgv) for shape in shapes]
    return [(model, shape) for model, shape in pairs if model is not Tgv or len(shape) == 2]


@pytest.mark.parametrize(("model", "shape"), cases([(1, 1), (1, 9), (9, 1), (31, 41), (5, 7, 9)]))
def test_extreme_weights_and_constant_images(model, shape):
    z = speckle(shape).astype(np.float32)
    trials = [(z, 1e-9, z), (z, 0, z), (z * 0 + 7, 20, 7)]
    if model is not Tgv:
        trials.append((z, 1e9, z.mean() if model is Pdhg else np.median(z)))
    for data, weight, expected in trials:
        run = solve(model(weight=weight), data)
        assert run.stop == "tolerance"
        np.testing.assert_allclose(run.image, expected, atol=1e-3)


@pytest.mark.parametrize("model", [Pdhg, TvL1, Tgv])
def test_huge_weight_meets_a_tight_tolerance_at_once(model):
    run = solve(model(weight=1e9, tol=1e-10), speckle((50, 61)).astype(np.float32))
    assert (run.stop, run.iterations) == ("tolerance", 0)


@pytest.mark.parametrize(("model", "shape"), cases([(450, 460), (13, 16000), (14, 120, 121)]))
def test_pixels_do_not_depend_on_threads(model, shape):
    z = speckle(shape).astype(np.float32)
    solver = model(weight=0.8 if model is TvL1 else 100, max_iter=35)
    one, three = solve(solver, z), solve(solver, z, threads=3)
    np.testing.assert_array_equal(one.image, three.image)
    assert one.history[-1]["energy"] == three.history[-1]["energy"]


@pytest.mark.parametrize(("model", "shape"), cases([(900, 900), (1, 200_000), (80, 100, 100)]))
@pytest.mark.parametrize("weight", [100, 1e9])
def test_declared_memory_is_enough(model, shape, weight, monkeypatch):
    floors = iter([np.inf])  # so that float32 is given up at once, which is when most is held
    monkeypatch.setattr("tvcli.solvers.precision.rounding_floor", lambda *_: next(floors, 0))
    solver, z = model(weight=weight, tol=0, max_iter=1), speckle(shape).astype(np.float32)
    assert bytes_per_pixel(solver, z) <= solver.bytes_per_pixel(z.dtype, z.squeeze().ndim)
