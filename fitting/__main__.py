"""Simulate pictures, and fit the two networks to them. The second sees the first's estimates."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from fitting import pool
from fitting.simulator import SURVEY_KINDS
from fitting.survey import examples as survey_examples
from tvcli.noise import network
from tvcli.solvers.unet import layers

SURVEY_PICTURES, VIEWS, EPOCHS = 12_000, 6, 4
UNET_PICTURES, STEPS = 18_000, 125_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("--only", choices=["survey", "unet"], help="fit one network alone")
    parser.add_argument("--share", type=float, default=1, help="of the pictures and of the steps")
    options = parser.parse_args()
    if options.only != "unet":
        fit_survey(options.share)
    if options.only != "survey":
        fit_unet(options.share)


def fit_survey(share: float) -> None:
    from fitting.survey import training
    from fitting.survey.views import views

    rng = np.random.default_rng(0)
    pictures = pool.for_each(_survey_examples, round(share * SURVEY_PICTURES))
    seen = views([example for picture in pictures for example in picture], VIEWS, rng)
    np.save(network.FILE, training.train(seen, EPOCHS, rng).astype(np.float16))


def _survey_examples(number: int) -> list[survey_examples.Example]:
    return survey_examples.make(*pool.draw(SURVEY_KINDS, 0, number))


def fit_unet(share: float) -> None:
    from fitting.unet import examples, training

    with tempfile.TemporaryDirectory() as folder:
        made = examples.simulated(Path(folder) / "examples", round(share * UNET_PICTURES))
        training.save(training.train(made, round(share * STEPS)), layers.FILE)


if __name__ == "__main__":
    main()
