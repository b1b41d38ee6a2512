"""A small neural network that estimates the noise from the spectra of a set of blocks.

It looks at the blocks twice. The first look pools them into a summary of the picture, with
weights that it has learned to give to plain blocks. The second judges each block in the light of
that summary. The order and the number of the blocks do not matter. `fitting/` makes its numbers.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tvcli.noise import features
from tvcli.noise.blocks import BANDS, COUNTS
from tvcli.solvers.base import Floats

FILE = Path(__file__).with_name("network.npy")
MEMBERS = 3
"""This many networks are fitted from different starts. Their mean is better than any one."""
WIDTH, SUMMARY, POOLS = 40, 48, 3
LAYERS = {
    "block": (features.COUNT, WIDTH),
    "block again": (WIDTH, WIDTH),
    "attention": (WIDTH, POOLS),
    "summary": (POOLS * (WIDTH + features.COUNT), SUMMARY),
    "context": (SUMMARY, WIDTH + features.POWERS),
    "second look": (WIDTH, WIDTH),
    "verdict": (WIDTH, 2),
    "picture": (SUMMARY + 2 * WIDTH, SUMMARY),
    "result": (SUMMARY, BANDS**2 + 1),
}
"""The number of inputs and outputs of each layer."""
SHARES = COUNTS / COUNTS.sum()

Layers = dict[str, Any]
"""Each layer has a matrix for each member, with a row for each input and then a row of biases."""


class Prediction(NamedTuple):
    """Each array has a row for each picture. Powers are logarithms, relative as the input's are."""

    variances: Any
    """The noise's variance in each block."""
    variance: Any
    """The mean of those."""
    spectrum: Any
    """The noise's power in each pair of bands, over the mean power."""
    white: Any
    """The log odds that the noise is white."""


def predict(layers: Layers, blocks: Floats, power: Floats, xp: Any = np) -> Prediction:
    """The inputs are those of `Features`, with a first axis that the members share out in order.

    `xp` is NumPy, or while fitting its twin that can take derivatives.
    """
    pictures, count = blocks.shape[:2]

    def layer(name: str, values: Any) -> Any:
        matrix, bias = layers[name][:, :-1], layers[name][:, -1:]
        rows = values.reshape((MEMBERS, -1, values.shape[-1]))
        return (rows @ matrix + bias).reshape((*values.shape[:-1], -1))

    def rectified(values: Any) -> Any:
        return values * (values > 0)

    def bounded(logarithms: Any) -> Any:
        return 30 * xp.tanh(logarithms / 30)

    def log_mean(logarithms: Any) -> Any:
        return xp.log(xp.exp(logarithms).sum(axis=1) / count)

    def shares(scores: Any, axis: int) -> Any:
        odds = xp.exp(bounded(scores))
        return odds / odds.sum(axis=axis, keepdims=True)

    seen = rectified(layer("block again", rectified(layer("block", blocks))))
    attention = xp.swapaxes(shares(layer("attention", seen), 1), 1, 2)
    pooled = xp.concatenate([attention @ seen, attention @ blocks], axis=2)
    summary = rectified(layer("summary", pooled.reshape((pictures, -1))))

    context = layer("context", summary)[:, None]
    judged = rectified(layer("second look", seen) + context[..., :WIDTH])
    verdict = layer("verdict", judged)
    # A block's variance is a correction to its power in the bands that show the noise best.
    powers = features.SPREAD * blocks[..., : features.POWERS]
    measured = powers @ xp.swapaxes(shares(context[..., WIDTH:], 2), 1, 2)
    variances = bounded(measured + verdict[..., :1])
    variance = log_mean(variances)

    plain = shares(verdict[..., 1], 1)[:, None]
    pooled = [summary, (plain @ judged)[:, 0], judged.sum(axis=1) / count]
    result = layer("result", rectified(layer("picture", xp.concatenate(pooled, axis=1))))
    # Likewise the spectrum is a correction to that of the plain blocks.
    spectrum = bounded((plain @ power)[:, 0] + result[:, 1:])
    spectrum = spectrum - xp.log(xp.exp(spectrum) @ SHARES)[:, None]
    return Prediction(variances[..., 0], variance[:, 0], spectrum, result[:, 0])


def consensus(layers: Layers, blocks: Floats, power: Floats) -> Prediction:
    """The members' joint prediction for one picture, with no axis for pictures.

    The means are taken outside the logarithms, since too little smoothing is the greater loss.
    """
    blocks, power = (np.repeat(array[None], MEMBERS, axis=0) for array in (blocks, power))
    each = Prediction(*(part.astype(np.float64) for part in predict(layers, blocks, power)))

    def mean(logarithms: Floats) -> Any:
        return np.log(np.exp(logarithms).sum(axis=0) / MEMBERS)

    variance = mean(each.variance)
    return Prediction(
        variances=mean(each.variances),
        variance=variance,
        spectrum=mean(each.spectrum + each.variance[:, None]) - variance,
        white=each.white.sum() / MEMBERS,
    )


def unpack(numbers: Floats) -> Layers:
    """Cut each member's row of numbers into the matrices of its layers."""
    layers, start = {}, 0
    for name, (inputs, outputs) in LAYERS.items():
        end = start + (inputs + 1) * outputs
        layers[name], start = numbers[:, start:end].reshape(MEMBERS, -1, outputs), end
    return layers


@cache
def fitted() -> Layers:
    return unpack(np.load(FILE).astype(np.float32))
