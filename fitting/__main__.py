"""Simulate pictures, fit the network, and report its errors on pictures that were held back."""

import argparse
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fitting import examples, training
from fitting.simulator import KINDS
from fitting.views import Views, views
from tvcli.noise import network

HELD_BACK = 0.05
VIEWS, EPOCHS = 6, 4
ROW = "{:<18}{:>10}{:>14}{:>12}{:>8}{:>10}{:>16}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path("build/fitting"),
        help="the folder that keeps simulated examples; empty it after changing the simulator",
    )
    parser.add_argument("--share", type=float, default=1, help="the share of the pictures to use")
    parser.add_argument("--epochs", type=int, default=EPOCHS)
    parser.add_argument("--output", type=Path, default=network.FILE)
    options = parser.parse_args()

    rng = np.random.default_rng(0)
    fitted: list[examples.Example] = []
    held_back = {}
    for name in KINDS:
        print(f"Simulating: {name}", flush=True)
        found = examples.load(name, options.cache, options.share)
        count = math.ceil(HELD_BACK * len(found))
        held_back[name] = views(found[:count], 1, rng)
        fitted += found[count:]
    print(f"Fitting to {len(fitted)} examples", flush=True)
    numbers = training.train(views(fitted, VIEWS, rng), options.epochs, rng).astype(np.float16)
    np.save(options.output, numbers)

    layers = network.unpack(numbers.astype(np.float32))
    titles = "dB short", "sigma / true", "median miss", "wrong", "doubtful", "of those wrong"
    print(ROW.format("held back", *titles))
    for name, groups in held_back.items():
        print(ROW.format(name, *_scores(layers, groups)))


def _scores(layers: network.Layers, groups: Sequence[Views]) -> list[str]:
    columns = []
    for truth in groups:
        each = map(partial(network.consensus, layers), truth.blocks, truth.power)
        found = network.Prediction(*map(np.array, zip(*each, strict=True)))
        short = training.shortfall(training.rung(found, truth), truth.losses)
        miss = (found.variance - truth.variance) / 2
        columns.append([short, miss, training.is_wrong(found, truth), found.wrong > 0])
    short, miss, wrong, doubtful = np.hstack(columns)
    return [
        f"{10 / math.log(10) * short.mean():.2f}",
        f"{np.exp(np.median(miss)):.2f}",
        f"{np.median(np.abs(miss)):.1%}",
        f"{wrong.mean():.0%}",
        f"{doubtful.mean():.0%}",
        f"{wrong @ doubtful:.0f} of {doubtful.sum():.0f}",
    ]


if __name__ == "__main__":
    main()
