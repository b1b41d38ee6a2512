import math

import numpy as np
import pytest

from tests.images import noisy, scene
from tests.noise.channels import channel, correlated, shot
from tvcli.noise import Sample
from tvcli.noise.risk import SteinRisk
from tvcli.noise.search import minimise
from tvcli.parallel.team import Team
from tvcli.restore.tuning.weight import risk_of, tune
from tvcli.solvers.driver import drive
from tvcli.solvers.dual_fas import DualFasSolver
from tvcli.solvers.pdhg import Pdhg
from tvcli.solvers.unchanged import Unchanged

CLEAN = scene(256) + 12 * np.sin(np.arange(256) / 2)
KINDS = {
    "white": noisy(CLEAN, 20),
    "correlated": correlated(CLEAN, 20, 0.8),
    "shot": shot(CLEAN, 4),
}


def error(solver, image):
    return np.mean((drive(solver, image, Team()).image - CLEAN) ** 2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_guided_risk_ranks_solvers_as_the_true_error_does(kind):
    image, solvers = KINDS[kind], [Unchanged(), Pdhg(weight=5), DualFasSolver(weight=15)]
    measured = channel(image)
    risks = [risk_of(measured, image.size).of(solver) * measured.sigma**2 for solver in solvers]
    errors = [error(solver, image) for solver in solvers]
    np.testing.assert_allclose(np.diff(risks), np.diff(errors), atol=0.1 * np.var(image - CLEAN))


@pytest.mark.parametrize("solver", [Unchanged(), Pdhg(weight=5), Pdhg(weight=40)], ids=repr)
def test_steins_risk_is_the_true_error_of_a_signal(solver):
    clean = CLEAN.reshape(1, -1)
    signal = noisy(clean, 20)
    risk = SteinRisk(Sample.of(channel(signal).planes), 20, signal.size, Team()).of(solver)
    true = np.mean((drive(solver, signal, Team()).image - clean) ** 2) / 20**2
    assert risk == pytest.approx(true, abs=0.03)


@pytest.mark.parametrize("start", [0.05, 0.4, 3])
def test_tuning_finds_the_best_of_any_family(start):
    image = KINDS["white"]

    def family(fidelity):
        return Pdhg(weight=1 / fidelity)

    best = min(error(Pdhg(weight=weight), image) for weight in np.geomspace(8, 32, 7))
    assert error(family(tune(channel(image), family, start / 6)), image) < 1.05 * best


def test_with_no_noise_there_is_nothing_to_tune():
    clean = channel(np.ones((20, 20)))
    assert tune(clean, lambda weight: Pdhg(weight=weight), 7) == 7


@pytest.mark.parametrize("lowest", [-1.6, -0.3, 0, 0.2, 0.5, 2])
def test_the_search_is_exact_on_a_parabola(lowest):
    assert minimise(lambda x: (x - lowest) ** 2) == pytest.approx(lowest)


def test_the_search_ends_on_a_slope_and_stays_on_a_plain():
    assert math.exp(minimise(lambda x: -x)) == pytest.approx(20)
    assert math.exp(minimise(lambda x: x)) == pytest.approx(1 / 20)
    assert minimise(lambda x: 1) == 0
