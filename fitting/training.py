"""Fit the network's numbers to views of simulated pictures."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import autograd
import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval
from numpy.random import Generator

from fitting.optimiser import Soap
from fitting.views import FINE_RUNGS, Views
from tvcli.noise.features import POWERS
from tvcli.noise.network import LAYERS, MEMBERS, Layers, Prediction, predict, unpack
from tvcli.solvers.base import Floats

BATCH = 64
"""The number of views that each member sees in a step."""
JITTER = 0.15
"""Noise on the features that are not powers keeps the network from learning pictures by heart."""
RATE = 4e-3
WARM_UP = 60
WRONG = 1.6
"""A standard deviation counts as wrong if it is off by more than this factor."""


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


def rung(found: Prediction, truth: Views) -> Any:
    """The predicted weight as a position among `FINE_RUNGS`. Only `weight` gets a gradient."""
    return (found.weight + getval(found.variance) / 2 - truth.sigma) / math.log(2)


def shortfall(rungs: Any, losses: Floats) -> Any:
    """The logarithm of TV's error at these rungs over its least error."""
    position = (rungs - float(FINE_RUNGS[0])) / float(FINE_RUNGS[1] - FINE_RUNGS[0])
    below = np.clip(np.floor(getval(position)), 0, len(FINE_RUNGS) - 2)
    low, high = (losses[np.arange(len(losses)), below.astype(int) + up] for up in (0, 1))
    return low + (position - below) * (high - low)


def is_wrong(found: Prediction, truth: Views) -> Any:
    """In a clean picture, a level that is too small to see is never wrong."""
    least = np.where(truth.clean, 2 * (truth.sigma + math.log(2)), -np.inf)
    miss = np.maximum(getval(found.variance), least) - np.maximum(truth.variance, least)
    return np.abs(miss) > 2 * math.log(WRONG)


def _loss(layers: Layers, truth: Views) -> Any:
    found = predict(layers, truth.blocks, truth.power, anp)
    rungs = rung(found, truth)
    best = FINE_RUNGS[truth.losses.argmin(axis=1)].astype(np.float32)
    variance = truth.variance[:, None]
    blocks = _distance(found.variances - variance, truth.variances - variance, floor=0.02)
    spectrum = _distance(found.spectrum, truth.spectrum, floor=0.003)
    scale = variance[..., None]
    errors = _size(found.errors - getval(found.variance)[:, None, None] - truth.errors + scale)
    noisy = 1 - 0.6 * truth.clean
    losses = (
        4 * shortfall(rungs, truth.losses)
        + 0.05 * _size(rungs - np.maximum(best, -2.5))  # This helps where the error is level.
        + noisy * 0.6 * _size(found.variance - truth.variance)
        + noisy * 0.6 * blocks.sum(axis=1) / blocks.shape[1]
        + noisy * 0.8 * spectrum.sum(axis=1) / spectrum.shape[1]
        + (1 - truth.clean) * 0.8 * errors.sum(axis=(1, 2)) / math.prod(errors.shape[1:])
        + 0.1 * _surprise(found.white, truth.white)
        + 0.15 * _surprise(found.wrong, is_wrong(found, truth).astype(np.float32))
    )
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
