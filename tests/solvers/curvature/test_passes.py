"""Passes that follow each other through the cache give the pixels of passes over the whole."""

import numpy as np
import pytest

from tests.images import noisy, scene
from tvcli.parallel import team as teams
from tvcli.solvers import passes
from tvcli.solvers.curvature import CurvatureSolver, PublishedCurvatureSolver
from tvcli.solvers.driver import drive

MODEL = {"lambda_": 0.01, "gamma": 2, "beta": 0.01, "full_scale": 255, "max_iter": 2, "tol": 0}


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("strip_rows", [2, 6])
@pytest.mark.parametrize(
    "solver",
    [
        CurvatureSolver(**MODEL),
        CurvatureSolver(levels=3, **MODEL),
        CurvatureSolver(smoother="lgs", **MODEL),
        PublishedCurvatureSolver(levels=2, pre=1, post=1, **MODEL),
    ],
    ids=["one grid", "coarse grids", "local", "published"],
)
def test_strips_and_threads_do_not_change_the_result(monkeypatch, solver, strip_rows, threads):
    f = noisy(scene(401, 24))
    whole = drive(solver, f, teams.Team())
    monkeypatch.setattr(passes, "STRIP_PIXELS", 24 * strip_rows)
    monkeypatch.setattr(passes, "LEAST_STRIP_ROWS", 2)
    monkeypatch.setattr(teams, "BAND_PIXELS", 24)
    with teams.Team(threads) as team:
        cut = drive(solver, f, team)
    np.testing.assert_array_equal(cut.image, whole.image)
    assert cut.history[-1]["residual"] == whole.history[-1]["residual"]
