import numpy as np
import pytest

pytest.importorskip("autograd")

from fitting import examples, scenes, training
from fitting.simulator import KINDS
from fitting.views import views
from tvcli.noise import network


@pytest.fixture(autouse=True)
def few_scenes(monkeypatch):
    monkeypatch.setattr(scenes, "VARIANTS", 1)


def make(name, seed=0):
    return examples.make(KINDS[name], np.random.default_rng(seed))


def test_the_simulation_is_seeded():
    first, again, other = (make("smeared", seed)[0].noise for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_shipped_network_knows_every_kind_and_training_learns_them():
    rng = np.random.default_rng(0)
    groups = views([example for name in KINDS for example in make(name)], 1, rng)

    def miss(layers):
        seen = [view for each in groups for view in zip(each.blocks, each.power, strict=True)]
        found = [network.consensus(layers, *view).variance for view in seen]
        return np.median(np.abs(np.hstack(found) - np.hstack([each.variance for each in groups])))

    before, after = (miss(network.unpack(training.train(groups, n, rng))) for n in (0, 12))
    assert miss(network.fitted()) < 0.3
    assert after < before
