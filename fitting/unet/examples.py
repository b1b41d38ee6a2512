"""Turn simulated pictures into what the network sees, as tvcli would, and what it should answer."""

import math
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fitting import pool
from fitting.simulator import KINDS, SIZE, Frame, Kind, simulate
from fitting.tools import Picture, log_uniform, opponent
from tvcli.noise import Noise, Sample, estimate
from tvcli.noise.hints import hints_for
from tvcli.parallel.team import Team
from tvcli.solvers.unet import network
from tvcli.solvers.unet.hints import Hints
from tvcli.solvers.unet.pyramid import halve
from tvcli.solvers.unet.refine import Evidence, normalised, tv_results

SEED = 1
CELL = 16
"""The noise's variance is recorded for cells of this side."""
LARGEST = 3e4
DEPTH = 7
"""An example from a volume is the middle one of this many slices."""
GIVEN = 0.13
"""The share of pictures whose level of noise the user has given."""
INVISIBLE = 0.6
"""An error of this many 8-bit levels does not matter, unless the noise is fainter still."""
EXAMPLE = np.dtype(
    [
        # The network's input, and then the corrections that would give the clean picture.
        ("planes", np.float16, (SIZE, SIZE, network.INPUTS + 3)),
        # The true variance of luma's noise and of chroma's, over the hinted.
        ("variances", np.float32, (SIZE // CELL, SIZE // CELL, 2)),
        ("hints", np.float32, network.HINTS),
        ("channels", np.float32),
        # A mean squared error, in the hints' unit, that is too small to matter.
        ("floor", np.float32),
    ]
)


def simulated(path: Path, count: int) -> NDArray[Any]:
    """Make `count` examples in a file, since they need not fit in memory."""
    examples = np.memmap(path, EXAMPLE, "w+", shape=count)
    pool.for_each(partial(_store, path), count)
    return examples


def _store(path: Path, number: int) -> None:
    kind, rng = pool.draw(KINDS, SEED, number)
    while (example := make(kind, rng)) is None:
        pass
    _opened(path)[number] = example


@cache
def _opened(path: Path) -> NDArray[Any]:
    return np.memmap(path, EXAMPLE, "r+")


def make(kind: Kind, rng: Generator) -> NDArray[Any] | None:
    """One example, or None if tvcli would not show the network all of the picture."""
    is_volume = rng.random() < kind.volume
    frames = simulate(kind, rng, DEPTH if is_volume else 1)
    middle = len(frames) // 2
    frame, stack = frames[middle], np.stack([opponent(each.noisy) for each in frames], axis=1)
    samples = [Sample(channel[None, middle]) for channel in stack]
    following = [channel[None, middle + 1] if is_volume else None for channel in stack]
    noises, trusted = estimate(samples, following, frame.jpeg), rng.random() < GIVEN
    truth = opponent(frame.noise).std(axis=(1, 2))
    levels = _given(truth, rng) if trusted else _misjudged(noises, truth, frame, rng)
    noises = [
        replace(noise.with_sigma(float(level)), given=trusted)
        for noise, level in zip(noises, levels, strict=True)
    ]
    hints = hints_for([Sample(each[None]) for each in stack], noises, frame.jpeg)
    if not (hints and len(hints.noises) == len(stack) and (noises[0].sigma > 1e-3 or hints.jpeg)):
        return None

    data, team = list(stack if is_volume else stack[:, 0]), Team(1)
    evidence = Evidence.of(data, tv_results(data, hints, team), hints, team)
    planes, level = evidence.planes(middle)
    clean = normalised(
        _obedient(frame, truth, noises, hints) if trusted else list(opponent(frame.clean)), hints
    )
    targets = [(a[0] - b[middle]) / level for a, b in zip(clean, evidence.first, strict=True)]
    variances = np.square(opponent(frame.noise) / (hints.unit * level))
    variances = halve(halve(halve(halve(variances)))) / hints.levels[:, :1, None] ** 2
    sigma = float(frame.noise.std())

    example = np.zeros((), EXAMPLE)
    for start, part in ((0, planes), (network.INPUTS, np.array(targets))):
        example["planes"][..., start : start + len(part)] = part.clip(-LARGEST, LARGEST).transpose(
            1, 2, 0
        )
    example["variances"] = np.stack([variances[0], variances[-2:].mean(axis=0)], axis=-1)
    example["hints"], example["channels"] = hints.vector, len(data)
    invisible = min(INVISIBLE, sigma / 2) if sigma and not frame.compressed else INVISIBLE
    example["floor"] = (0.02 * sigma**2 + invisible**2) / hints.unit**2
    return example


def _misjudged(noises: list[Noise], truth: Picture, frame: Frame, rng: Generator) -> Picture:
    """The survey's levels as they are, or as the network may have corrected them.

    Real textures mislead the survey more than simulated ones, so some levels are made worse.
    """
    levels, choice = np.array([noise.sigma for noise in noises]), rng.random()
    if choice < 0.35:
        levels = truth if truth[0] else levels * log_uniform(rng, 0.3, 1)
        return np.asarray(levels * np.exp(rng.normal(0, 0.12) + rng.normal(0, 0.06, len(levels))))
    if choice < 0.55:
        # The most that could be taken for noise is the detail of the plainer parts.
        detail = np.quantile(np.abs(np.diff(opponent(frame.noisy)[:, ::4])), 0.6, axis=(1, 2))
        levels = np.maximum(levels, detail * log_uniform(rng, 0.4, 1.3))
    return levels


def _given(truth: Picture, rng: Generator) -> Picture:
    """The levels that a user gives: the true ones, or others, for more or less smoothing."""
    if not truth[0]:
        return np.full(len(truth), log_uniform(rng, 2, 40))
    return truth * (1 if rng.random() < 0.4 else log_uniform(rng, 0.3, 4))


def _obedient(frame: Frame, truth: Picture, noises: list[Noise], hints: Hints) -> list[Picture]:
    """The result for a given level: too little leaves noise, and too much removes detail too."""
    clean, share = list(opponent(frame.clean)), float(truth[0]) / noises[0].sigma
    if share > 0.99:
        return list(opponent(frame.clean + (1 - share**-2) * frame.noise))
    excess = [replace(each, sigma=each.sigma * math.sqrt(1 - share**2)) for each in noises]
    extra = replace(hints, noises=excess, jpeg=(), change=None)
    smoothed = Evidence.of(clean, tv_results(clean, extra, Team(1)), extra, Team(1)).first
    return [each[0] * extra.unit + at for each, at in zip(smoothed, extra.middles, strict=True)]
