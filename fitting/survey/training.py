"""Fit the network's numbers to views of simulated pictures."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import autograd
import autograd.numpy as anp
import numpy as np
from numpy.random import Generator

from fitting.survey.optimiser import Soap
from fitting.survey.views import Views
from tvcli.noise.features import POWERS
from tvcli.noise.network import LAYERS, MEMBERS, Layers, predict, unpack
from tvcli.solvers.base import Floats

BATCH = 64
"""The number of views that each member sees in a step."""
JITTER = 0.15
"""Noise on the features that are not powers keeps the network from learning pictures by heart."""
RATE = 4e-3
WARM_UP = 60


def train(views: Sequence[Views], epochs: int, rng: Generator) -> Floats:
    """The rate rises for the first steps, and then falls along a cosine."""
    numbers = _start(rng)
    layers = unpack(numbers)  # These share their memory with `numbers`.
    optimisers = {name: list(map(Soap, matrices)) for name, matrices in layers.items()}
    batches = [batch for _ in range(epochs) for batch in _batches(views, rng)]
    gradients_of = autograd.grad(_loss)
    for step, (group, rows) in enumerate(batches, 1):
        rate = RATE * min(step / WARM_UP, 1) * (1 + math.cos(math.pi * step / len(batches))) / 2
        batch = Views(*(part[rows] for part in group))
        others = batch.blocks[..., POWERS:]
        others += JITTER * rng.standard_normal((len(rows), 1, others.shape[-1]), np.float32)
        for name, gradients in gradients_of(layers, batch).items():
            for optimiser, gradient in zip(optimisers[name], gradients, strict=True):
                optimiser.step(gradient, rate)
    return numbers


def _loss(layers: Layers, truth: Views) -> Any:
    found = predict(layers, truth.blocks, truth.power, anp)
    variance = truth.variance[:, None]
    blocks = _distance(found.variances - variance, truth.variances - variance, floor=0.02)
    spectrum = _distance(found.spectrum, truth.spectrum, floor=0.003)
    losses = (1 - 0.6 * truth.clean) * (
        _size(found.variance - truth.variance)
        + 0.8 * blocks.sum(axis=1) / blocks.shape[1]
        + spectrum.sum(axis=1) / spectrum.shape[1]
    ) + 0.1 * _surprise(found.white, truth.white)
    return (losses * truth.importance).sum() / BATCH


def _size(difference: Any) -> Any:
    """A smooth absolute value. Its minimum is a median, so rare confusions do not bias the rest."""
    return anp.sqrt(difference * difference + 0.002)


def _distance(found: Any, truth: Any, floor: float) -> Any:
    """Between two logarithms of powers, of which those below `floor` hardly matter."""
    return _size(anp.log(anp.exp(found) + floor) - np.log(np.exp(truth) + floor))


def _surprise(odds: Any, truth: Any) -> Any:
    return anp.logaddexp(np.float32(0), odds) - truth * odds


def _start(rng: Generator) -> Floats:
    count = sum((inputs + 1) * outputs for inputs, outputs in LAYERS.values())
    numbers = rng.standard_normal((MEMBERS, count), np.float32)
    for name, matrix in unpack(numbers).items():
        matrix *= (0.1 if name in ("verdict", "result") else 1) / math.sqrt(matrix.shape[1])
        matrix[:, -1] = 0
    return numbers


def _batches(views: Sequence[Views], rng: Generator) -> Iterator[tuple[Views, Any]]:
    """One pass through all the views, as rows of a group. Each member has an order of its own."""
    batches = []
    for group in views:
        count = len(group.white)
        orders = np.array([rng.permutation(count) for _ in range(MEMBERS)])
        batches += [(group, rows.ravel()) for rows in np.array_split(orders, count // BATCH + 1, 1)]
    return (batches[index] for index in rng.permutation(len(batches)))
