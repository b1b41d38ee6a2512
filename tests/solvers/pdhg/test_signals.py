import numpy as np
import pytest

from tests import reference
from tests.images import noisy
from tests.solvers.solving import solve, speckle
from tvcli.solvers.pdhg import Pdhg


@pytest.mark.parametrize("weight", [0.5, 40, 5000])
@pytest.mark.parametrize("shape", [(1, 2), (1, 200), (200, 1)])
def test_signal_is_exact_in_one_step(shape, weight):
    z = speckle(shape)
    run = solve(Pdhg(weight=weight, tol=1e-12), z)
    assert (run.stop, run.iterations) == ("tolerance", 1)
    np.testing.assert_allclose(run.image, reference.minimiser(z, weight, gap=1e-11), atol=1e-2)


@pytest.mark.parametrize("weight", [0.5, 1, 30, 2000])
@pytest.mark.parametrize("kind", ["ties", "ramp", "wave", "noise, then a wave"])
def test_a_long_signal_meets_the_optimality_conditions(kind, weight):
    x, rng = np.linspace(0, 1, 100_000), np.random.default_rng(0)
    z = {
        "ties": rng.integers(0, 3, x.size).astype(float),
        "ramp": 100 * x,
        "wave": np.rint(100 * np.sin(30 * x)),
        "noise, then a wave": 100 * np.sin(30 * x) + rng.normal(0, 50, x.size) * (x < 0.5),
    }[kind]
    run = solve(Pdhg(weight=weight, tol=1e-10), z[None])
    flux, jumps = np.cumsum(run.image[0] - z), np.diff(run.image[0])
    steps = np.abs(jumps) > 1e-9
    assert run.stop == "tolerance"
    assert abs(flux[-1]) < 1e-6
    assert np.abs(flux).max() < weight + 1e-6
    np.testing.assert_allclose(flux[:-1][steps], weight * np.sign(jumps[steps]), 0, 1e-6)


@pytest.mark.parametrize("weight", [1e-9, 3, 1e4, 1e9])
def test_million_samples_reach_a_tight_gap(weight):
    z = noisy(100 * np.sin(np.linspace(0, 40, 10**6)), 5)[None]
    assert solve(Pdhg(weight=weight, tol=1e-9), z).stop == "tolerance"
