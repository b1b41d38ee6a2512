"""The simulator, on made-up photographs. The fit of the U-Net is tested only where PyTorch is."""

import numpy as np
import pytest
from PIL import Image
from skimage import data

from fitting import photographs
from fitting.simulator import KINDS, SURVEY_KINDS
from fitting.survey import examples
from fitting.survey.views import views
from fitting.unet import examples as unet_examples
from tvcli.noise import network
from tvcli.parallel.team import Team
from tvcli.solvers.unet import layers
from tvcli.solvers.unet import network as unet
from tvcli.solvers.unet.refine import KNEE, corrections


@pytest.fixture(autouse=True, scope="module")
def _one_photograph(tmp_path_factory):
    path = tmp_path_factory.mktemp("photographs") / "a.webp"
    Image.fromarray(data.astronaut()).save(path, lossless=True, method=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(photographs, "paths", lambda: [path])
        yield


def make(name, seed=0):
    return examples.make(SURVEY_KINDS[name], np.random.default_rng(seed))


def unet_example(name):
    return unet_examples.make(KINDS[name], np.random.default_rng(3))


def run(weights, example):
    planes = example["planes"].transpose(2, 0, 1)[: unet.INPUTS].astype(np.float32)
    inputs = planes / np.sqrt(1 + np.abs(planes) / KNEE)
    return layers.KernelLayers(weights, example["hints"], Team(1)).run(inputs)


def test_the_simulation_is_seeded():
    first, again, other = (make("smeared", seed)[0].noise for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_shipped_survey_knows_every_kind_and_training_learns_them():
    pytest.importorskip("autograd")
    from fitting.survey import training

    rng = np.random.default_rng(0)
    groups = views([example for name in SURVEY_KINDS for example in make(name)], 1, rng)

    def miss(layers):
        seen = [view for each in groups for view in zip(each.blocks, each.power, strict=True)]
        found = [network.consensus(layers, *view).variance for view in seen]
        return np.median(np.abs(np.hstack(found) - np.hstack([each.variance for each in groups])))

    before, after = (miss(network.unpack(training.train(groups, n, rng))) for n in (0, 40))
    assert miss(network.fitted()) < 0.3
    assert after < before


def test_the_shipped_unet_improves_on_the_first_estimates_of_its_examples():
    ratios = []
    for example in filter(lambda each: each is not None, map(unet_example, KINDS)):
        planes = example["planes"].astype(np.float32).transpose(2, 0, 1)
        inputs, targets = planes[: unet.INPUTS], planes[unet.INPUTS :][: int(example["channels"])]
        found = corrections(inputs, run(layers.fitted(), example))[: len(targets)]
        errors = [
            np.mean(np.square(each)) + example["floor"] for each in (found - targets, targets)
        ]
        ratios.append(errors[0] / errors[1])
    assert np.median(ratios) < 0.9


def test_fitted_weights_give_the_same_output_in_the_kernels(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch")
    from fitting.unet import training

    monkeypatch.setattr(training, "BATCH", 2)
    example = unet_example("camera")
    weights = training.train(np.array([example]), 3)
    training.save(weights, tmp_path / "weights.npz")
    inputs = training.compressed(torch.tensor(example["planes"][..., : unet.INPUTS]).float())
    twin = training.TorchLayers(weights, torch.tensor(example["hints"])[None])
    expected = unet.forward(twin, inputs.permute(2, 0, 1)[None])[0].numpy()
    found = run(layers.prepared(layers.load(tmp_path / "weights.npz")), example)
    assert np.std(found - expected) < 0.02 * np.std(expected)
